PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile -c constraints.txt

unexport PYTHONDONTWRITEBYTECODE  # many containers set it, and each start would then compile all libraries again

.PHONY: demo test test-quick lint benchmark

demo: .venv/.product
	$(BIN)/uncertainty demo

test: .venv/.tools
	$(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

test-quick: .venv/.tools
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder -m "not slow"

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tests.docs.lint_docstrings

benchmark: .venv/.peers
	$(BIN)/python -m benchmarks

.venv/.product: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	touch $@

.venv/.tools: .venv/.product
	$(INSTALL) -e ".[dev]"
	touch $@

.venv/.peers: .venv/.tools
	$(INSTALL) -e ".[benchmark]"
	touch $@
