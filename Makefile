PYTHON ?= python3
WORKERS ?= 2
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt --editable

.PHONY: setup dev demo test lint docs tutorial matrix

# What a user needs to train.
setup: .venv/.installed

# Adds the trackers, Ray and the tools, for the tests.
dev: .venv/.installed-dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dsm-envs needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[train,files]"
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[train,files,mlflow,wandb,ray,dev,docs]"
	touch .venv/.installed $@

demo: setup
	$(BIN)/dsm train dsm/ParallelAuctions-v1

test: dev
	$(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . site

tutorial: dev
	$(BIN)/pytest -q tests/manual/check_tutorial.py

# Other ways to install, and other versions. `make matrix ENVIRONMENTS=wheel` tries one.
ENVIRONMENTS ?= wheel git python3.13 lowest clients
matrix:
	set -e; for name in $(ENVIRONMENTS); do .ci/environment $$name full; done
