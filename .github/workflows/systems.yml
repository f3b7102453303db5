# The tests on Linux, macOS and Windows, and a check that all give the same answers.
name: systems

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  # One machine makes the graphs, since their generators use its logarithms.
  inputs:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install .
      - run: python .ci/answers.py inputs build/inputs
      - uses: actions/upload-artifact@v4
        with:
          name: inputs
          path: build/inputs

  test:
    needs: inputs
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-latest, python: "3.14" }
          - { system: ubuntu-24.04-arm, python: "3.11" }
          - { system: macos-latest, python: "3.13" }
          - { system: windows-latest, python: "3.12" }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/download-artifact@v4
        with:
          name: inputs
          path: build/inputs
      - run: python -m pip install ".[test]"
      - run: fastgraph warmup
      - run: python .ci/answers.py solve build/inputs build/answers fastgraph
      - uses: actions/upload-artifact@v4
        with:
          name: answers-${{ matrix.system }}
          path: build/answers
      - run: python -m pytest -q --numprocesses logical --dist worksteal
        env:
          # The tests read their own files as UTF-8. Those of code pages turn this off again.
          PYTHONUTF8: "1"

  same-bytes:
    needs: test
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          pattern: answers-*
          path: build
      - run: python3 .ci/answers.py compare build/answers-*
