"""Choices of structure that are made before a model is fitted: dead times and log scales."""
