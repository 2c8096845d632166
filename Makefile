PYTHON ?= python3
VENV ?= .venv
SERVERS ?= build/servers
BIN := $(VENV)/bin
PINS := --constraint deploy/constraints.txt

# uv installs several times faster than pip, which takes over wherever uv cannot be had or cannot reach an index.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python $(PINS) $(1) \
	|| $(BIN)/python -m pip install --quiet --no-compile $(PINS) $(1)

# Neither installer compiles bytecode here. The first import does, and every worker after it must find that.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-browser test-deploy test-servers test-install lint bench stress papers validation

demo: $(VENV)/.with-plot
	$(BIN)/asiangrid run examples/demo.toml --out demo.zarr --overwrite

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -q -n 2

# Needs Linux, root, and Debian's slurm-wlm, munge and iproute2.
test-deploy: $(VENV)/.with-test
	tests/cluster/deploy/isolated $(BIN)/python -m pytest -q -m deploy tests/cluster/deploy

# Needs Linux, root, iproute2 and micromamba, which fetches MinIO, etcd and Kubernetes from conda-forge.
test-servers: $(VENV)/.with-test $(SERVERS)/.ready
	PATH="$(abspath $(SERVERS))/bin:$$PATH" tests/cluster/deploy/isolated $(BIN)/python -m pytest -q -m servers tests/cluster/deploy

# Needs Chromium and its driver on the PATH: Debian's chromium and chromium-driver.
test-browser: $(VENV)/.with-browser
	$(BIN)/python -m pytest -q -m browser tests/grids/book

test-install: $(VENV)/.ready
	tests/installed $(BIN)

lint: $(VENV)/.with-test $(VENV)/.with-lint layout
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/typing && $(abspath $(BIN))/mypy --config-file ../../pyproject.toml --strict -p asiangrid

.PHONY: docs layout

docs: $(VENV)/.with-docs layout
	$(BIN)/mkdocs build

# mypy and mkdocstrings cannot read the package map in pyproject.toml, so they get the installed layout as links.
layout:
	mkdir -p build/typing/asiangrid
	touch build/typing/asiangrid/__init__.py
	for part in pricing grids cluster; do ln -sfn ../../../$$part build/typing/asiangrid/$$part; done

bench: $(VENV)/.with-bench
	$(BIN)/python -m benchmarks $(ONLY)

papers: $(VENV)/.with-plot
	for script in $(filter-out %/comparison.py,$(wildcard examples/papers/*.py)); do $(BIN)/python $$script || exit; done

validation: $(VENV)/.with-core
	$(BIN)/python -m benchmarks.validation

stress: $(VENV)/.with-core
	$(BIN)/python -m benchmarks.stress
	$(BIN)/python -m benchmarks.stress.conditional levy
	$(BIN)/python -m benchmarks.stress.conditional factor

$(SERVERS)/.ready:
	micromamba create --quiet --yes --prefix $(abspath $(SERVERS)) --override-channels --channel conda-forge \
		kubernetes-server=1.34 etcd=3.4 minio-server=2025.01
	touch $@

$(VENV)/.ready:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("asiangrid needs Python 3.11 or later; name one, as in: make demo PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	-$(BIN)/python -m pip install --quiet --only-binary :all: $(PINS) uv
	touch $@

$(VENV)/.with-core: pyproject.toml deploy/constraints.txt | $(VENV)/.ready
	$(call install,--editable .)
	touch $@

$(VENV)/.with-%: pyproject.toml deploy/constraints.txt | $(VENV)/.ready
	$(call install,--editable ".[$*]")
	touch $@
