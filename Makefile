# Each target needs only Python 3.11 and make, and works in the virtual environment .venv.
PYTHON ?= python3.11
BIN := .venv/bin

.PHONY: demo install test lint

demo: install
	$(BIN)/optmodels solve examples/rail.json

install: .venv/installed

test: .venv/installed-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --no-compile -e '.[$*]'
	touch $@ .venv/installed
