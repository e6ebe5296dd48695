# Publishes the book. In the repository's settings, set Pages > Source to "GitHub Actions".
# In a fork, first enable the workflows on the Actions tab.
name: Publish the book

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages

jobs:
  build:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pages: read
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - name: Find the address of the site
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          if ! address=$(gh api "repos/$GITHUB_REPOSITORY/pages" --jq .html_url); then
            echo "::error::In the repository's settings, set Pages > Source to GitHub Actions."
            exit 1
          fi
          echo "GPMLMPC_SITE_URL=$address" >> "$GITHUB_ENV"
      - run: python tasks.py book
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
