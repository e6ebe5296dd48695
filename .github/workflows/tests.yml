# The README's commands and the package's tests, on each system and each supported Python.
name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

jobs:
  task:
    name: ${{ matrix.task }}, ${{ matrix.system }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { task: test, system: ubuntu-latest, python: "3.11" }
          - { task: rounding sandybridge, system: ubuntu-latest, python: "3.11" }
          - { task: oldest, system: ubuntu-latest, python: "3.11" }
          - { task: course, system: ubuntu-latest, python: "3.12" }
          - { task: course, system: macos-latest, python: "3.13" }
          - { task: course, system: windows-latest, python: "3.13" }
          - { task: newest, system: ubuntu-latest, python: "3.14" }
          - { task: newest, system: macos-latest, python: "3.13" }
          - { task: newest, system: windows-latest, python: "3.13" }
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python tasks.py ${{ matrix.task }}
        env:
          GPMLMPC_REQUIRE_BROWSER: "1"
