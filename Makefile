# Each target but gpu-check, which installs nothing, makes the virtual environment if it is missing.
BIN := .venv/bin
# The Python that was named, else that of the active virtual environment, else ours, else any.
AT_HAND := $(or $(PYTHON),$(if $(VIRTUAL_ENV),python),$(wildcard $(BIN)/python),python3)
PYTHON ?= python3
CONFIG ?= configs/settlement.yaml
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check -c constraints.txt

.PHONY: run test gpu-check lint docs dev

run: .venv/installed
	$(BIN)/python -m torchnorms.train "$(CONFIG)" $(ARGS)

test: dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

gpu-check:
	@status=0; \
	$(AT_HAND) -m torchnorms.benchmark --device cuda $(ARGS) || status=1; \
	$(AT_HAND) -m pytest -m cuda tests/engines/gpu || status=1; \
	exit $$status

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
