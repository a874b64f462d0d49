name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[dev]"
      - run: ruff check . && ruff format --check .
      - run: mypy
      - run: lint-imports
      - name: Nothing that was released is lost
        run: python -m pytest --quiet tests/releases

  manual:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[docs,test]"
      - name: Run the pages' examples
        run: python -m pytest --quiet tests/test_docs.py
        env:
          PARETO_THOROUGH: "1"
      - name: Build the site, with its gallery
        run: sphinx-build --quiet --fail-on-warning docs docs/_build
      - uses: actions/upload-artifact@v4
        with:
          name: manual
          path: docs/_build

  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      # For the tests' own files. The job below runs with the system's encoding.
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[test]"
      - run: python -m pytest --quiet --numprocesses auto --dist loadfile --no-loadscope-reorder

  # As a user has it: installed plainly, and run outside the checkout. The last has no gurobipy.
  install:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest, windows-11-arm]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install .
      - name: Solve, save twice, validate and run a study
        working-directory: ${{ runner.temp }}
        run: |
          pareto compare dr-allocation --out comparison
          pareto compare dr-allocation --out comparison
          pareto front reserve-market --set system=small --set hours=2 --points 3 --out front
          pareto validate front --scenarios 10
          printf 'problems = ["dr-allocation", "retailer"]\npoints = 3\n' > study.toml
          pareto study study.toml --out study
