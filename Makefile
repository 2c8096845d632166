PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint deploy/constraints.txt

.PHONY: demo test lint bench stress

demo: $(VENV)/.with-core
	$(BIN)/asiangrid run examples/demo.toml --out demo.zarr --overwrite

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -q -n 2

# mypy cannot read the package map in pyproject.toml, so it gets the installed layout as links.
lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing/asiangrid
	touch build/typing/asiangrid/__init__.py
	for part in pricing grids cluster; do ln -sfn ../../../$$part build/typing/asiangrid/$$part; done
	cd build/typing && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml --strict -p asiangrid

bench: $(VENV)/.with-bench
	$(BIN)/python -m benchmarks $(ONLY)

stress: $(VENV)/.with-core
	$(BIN)/python -m benchmarks.stress

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-core: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	touch $@
