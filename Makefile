PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -q --numprocesses logical --maxprocesses 8 --dist worksteal
GRAPHS ?= standard
TIMEOUT ?= 300

# The tests start hundreds of processes, each of which would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-bare test-windows test-arm test-readers lint wheel-check bench

demo: $(VENV)/.has-core
	$(BIN)/fastgraph cluster examples/friends.csv --bound -o $(VENV)/friends_clustering.csv

test: $(VENV)/.has-test
	$(BIN)/fastgraph warmup
	$(PYTEST)

# As on a system without /proc, SIGHUP, and Linux's calls for mappings and cores.
test-bare: export PYTHONPATH := $(CURDIR)/tests/bare
test-bare: test

# Every solver from a wheel, under Wine or qemu, must give this machine's bytes.
test-windows test-arm: test-%: $(VENV)/.has-core
	PYTHON=$(abspath $(BIN)/python) .ci/emulate $*

test-readers: $(VENV)/.has-test
	$(BIN)/python .ci/versions.py
	$(PYTEST) tests/io tests/releases

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check: $(BIN)/python
	PYTHON=$(abspath $(BIN)/python) .ci/check-wheel

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks compare $(GRAPHS) --timeout $(TIMEOUT)
	$(BIN)/python -m benchmarks threads $(GRAPHS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# .has-test, .has-lint and .has-bench record that an extra is installed; .has-core, none.
# Compiling every module would be half of an install, and most are never imported.
$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable "$(if $(filter core,$*),.,.[$*])"
	touch $@
