PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test

demo: .venv/demo
	$(BIN)/rlss-hw fly configs/swap4.yaml --sim

# Tests on the wall clock run after the others, and only two at a time.
test: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/rlss-hw check configs/swap4.yaml --sim > /dev/null
	$(BIN)/pytest -q -n auto -m "not realtime"
	$(BIN)/pytest -q -n 2 -m realtime --dist worksteal

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
