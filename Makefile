PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-xopt lint docs

demo: $(VENV)/.demo
	$(BIN)/asktell demo

test: $(VENV)/.test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

# Apart from the other tests, since Xopt brings torch with it.
test-xopt: $(VENV)/.xopt
	$(BIN)/python -c "import xopt"
	$(BIN)/python -m pytest -q tests/library/adapters/test_xopt.py

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.test
	$(BIN)/mkdocs build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.xopt: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[gest,testing]" "xopt>=3.2.2"
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[test,lint,docs]"
	touch $@
