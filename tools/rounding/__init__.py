"""Runs the chapters and the tests of the learning loop as other processors would round them."""
