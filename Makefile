PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.product
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

demo: $(VENV)/.product
	mkdir -p demo
	$(BIN)/railmpc compile examples/hill.toml --train examples/koncar.toml --method time --trip-time 300 -o demo/hill.h5
	$(BIN)/railmpc simulate demo/hill.h5 --csv demo/run.csv
	$(BIN)/railmpc plot demo/hill.h5 -o demo

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
