# Each target needs only make and Python 3.11 or later, and works in the virtual environment .venv.
NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for name in python3 $$(seq -f python3.%g 20 -1 11) python; do \
	$$name $(NEW_ENOUGH) 2>/dev/null && echo $$name && break; done)
BIN := .venv/bin
# The tests start Python many times, and each start would compile the libraries anew.
unexport PYTHONDONTWRITEBYTECODE

# Every library has the version in constraints.txt, and so has the back end that builds the package.
# Older releases of pip apply the first variable to the build, and newer ones the second.
INSTALL := PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt $(BIN)/pip install -q

.PHONY: demo install test test-slow lint constraints

demo: install
	$(BIN)/optmodels solve examples/rail.json

install: .venv/installed

test: MARKED := not slow
test-slow: MARKED := slow
test test-slow: .venv/installed-test
	$(BIN)/optmodels warm-up
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup -m '$(MARKED)'

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Pin what pyproject.toml newly asks for. With UPGRADE=--upgrade, move every pin to its newest release.
constraints: | $(BIN)/python
	$(BIN)/pip install -q uv
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --group build --universal --python-version 3.11 \
		--no-annotate --custom-compile-command 'make constraints' $(UPGRADE) -o constraints.txt

$(BIN)/python:
	$(if $(PYTHON),,$(error optmodels needs Python 3.11 or later. Name one: make PYTHON=/path/to/python3))
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile -e '.[$*]'
	touch $@ .venv/installed
