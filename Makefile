# Each target makes the virtual environment if it is missing.
PYTHON ?= python3
CONFIG ?= configs/settlement.yaml
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check -c constraints.txt

.PHONY: run test gpu-check lint docs dev

run: .venv/installed
	$(BIN)/python -m torchnorms.train "$(CONFIG)" $(ARGS)

test: dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

gpu-check: dev
	$(BIN)/python -m torchnorms.benchmark --device cuda $(ARGS)
	$(BIN)/python -m pytest -m cuda tests/engines/gpu

lint: dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache --no-logo

docs: .venv/installed
	$(BIN)/python docs/config_tables.py

dev: .venv/installed-dev

.venv/installed: pyproject.toml constraints.txt
	@$(if $(wildcard $(BIN)/pip),$(BIN)/python,$(PYTHON)) torchnorms/base/platforms.py
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) torch==2.13.0
	$(INSTALL) -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) -e ".[dev]"
	touch $@
