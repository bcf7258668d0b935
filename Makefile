PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo serve test test-gpu test-floors lint docs

demo: $(VENV)/installed
	$(BIN)/jaxloc demo

serve: $(VENV)/installed-page
	$(BIN)/jaxloc serve

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal

# Needs no GPU. It compiles both GPU kernels for an A100 and an H100, and runs them on the CPU.
test-gpu: $(VENV)/installed-dev
	$(BIN)/python -m pip install --quiet --editable ".[gpu-tests]" \
	    "jax-cuda12-plugin==$$($(BIN)/python -c 'import jax; print(jax.__version__)')"
	JAX_PLATFORMS=cpu $(BIN)/python -m pytest -n 2 tests/gpu tests/kernels tests/simulation tests/rosters -k "gpu or fused or three"

# The tests, with the oldest version of each library that pyproject.toml allows. Old Typer and
# Matplotlib call what the newest Click and pyparsing deprecate, which users are not shown.
test-floors: $(VENV)/installed
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/floors
	$(BIN)/uv pip install --quiet --python $(VENV)/floors --resolution lowest-direct -r pyproject.toml --extra dev -e .
	$(VENV)/floors/bin/python -m pytest -n 2 -W "ignore:'click.:DeprecationWarning" \
	    -W ignore::pyparsing.PyparsingDeprecationWarning

# Only this needs Node, for the page's scripts.
lint: $(VENV)/installed-dev node_modules/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	npm run --silent lint

docs: $(VENV)/installed
	$(BIN)/python -m experiments.api_reference

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-page: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[page]"
	touch $@ $(VENV)/installed

node_modules/installed: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/installed $(VENV)/installed-page
