# Each target sets up what it needs in .venv. `make PINS= test` takes the newest versions.
PYTHON ?= python3
PINS ?= -c constraints.txt
BIN := .venv/bin

.PHONY: figures test lint lab benchmark browser-test notebooks

figures: .venv/has-core
	$(BIN)/hpfem figures

test: .venv/has-test
	$(BIN)/pytest

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: .venv/has-jupyter
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter-lab notebooks/start_here.ipynb $(LAB_OPTIONS)

benchmark: .venv/has-benchmark
	$(BIN)/hpfem figures benchmark -p size full

# Needs Chromium: on PATH, or named by the variable CHROMIUM.
browser-test: .venv/has-test .venv/has-jupyter .venv/has-browser
	$(BIN)/pytest -m browser tests/test_browser.py

# Executes the notebooks in place, for committing.
notebooks: .venv/has-test
	$(BIN)/python -m hpfem.runner.refresh notebooks/*.ipynb

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hpfem needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet $(PINS) --editable .
	touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet $(PINS) --editable ".[$*]"
	touch $@ .venv/has-core
