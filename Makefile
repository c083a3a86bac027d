UV := .uv/bin/uv
BIN := .venv/bin
LOWEST := .venv-lowest
OLDEST := .venv-3.11
# Roads from an extract need Python 3.12, so a new .venv gets that or newer where it is installed.
# pyenv's own folders are tried too, as its shims refuse a version that is not selected.
NEWER := python3.12 python3.13 $(wildcard $(addprefix $(or $(PYENV_ROOT),$(HOME)/.pyenv)/versions/,3.12*/bin/python 3.13*/bin/python))
first_python = $(shell for python in $(1); do \
	$$python -c 'import sys; print(sys.executable)' 2>/dev/null && break; done)
PYTHON ?= $(call first_python,$(BIN)/python $(NEWER) python3)
PARALLEL := --numprocesses=auto --maxprocesses=4 --dist=loadfile
SYSTEM := $(addprefix tests/dzwp_assets/,defs roads exports/test_working_day.py) \
	$(patsubst %,tests/dzwp_assets/cli/test_%.py,ledger_commands run serving) \
	$(patsubst %,tests/dzwp_assets/dispatch/test_%.py,carry_over cutoff force mornings pay_floor reruns steering undo) \
	$(addprefix tests/warehouse/,test_migrations.py test_upgraded_events.py test_upgraded_history.py)

.PHONY: run test test-system test-service test-studies test-faults test-daemon test-cluster test-install test-lowest test-3.11 lint reference bench newer-python

run: .venv/.synced
	$(BIN)/dzwp run

test: .venv/.synced
	$(BIN)/pytest $(PARALLEL)

# Whole days of dispatch, and whole runs through Dagster, OSRM, a browser and the upgrade.
test-system: .venv/.synced
	$(BIN)/pytest $(PARALLEL) $(SYSTEM)

# The API and the live pages, on loopback. Needs chromium on PATH.
test-service: .venv/.synced
	$(BIN)/pytest $(PARALLEL) tests/service

# Each study at a tiny size, and the notebooks on them.
test-studies: .venv/.synced
	$(BIN)/pytest $(PARALLEL) tests/dzwp_assets/studies tests/warehouse/studies tests/notebooks

# The rules of dispatch through random stories; kills, full disks and overlapping runs.
test-faults: .venv/.synced
	$(BIN)/pytest tests/simulation tests/faults

# Waits on the clock, for real ticks of Dagster's daemon.
test-daemon: .venv/.synced
	$(BIN)/pytest tests/daemon

# Needs redis-server and PostgreSQL's programs. It starts its own servers.
test-cluster: .venv/.synced
	$(UV) sync --frozen --inexact --extra cluster
	$(BIN)/pytest tests/cluster

# Needs git, and chromium on PATH.
test-install: .venv/.synced
	$(BIN)/pytest tests/install

# `make test test-system` on the lowest versions that pyproject.toml allows. ARGS may name other tests.
test-lowest: | $(UV)
	$(UV) venv --quiet --clear --python $(PYTHON) $(LOWEST)
	$(UV) pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--requirements pyproject.toml --extra cluster --group dev --editable .
	$(LOWEST)/bin/pytest $(or $(ARGS),$(PARALLEL))
	$(if $(ARGS),,$(LOWEST)/bin/pytest $(PARALLEL) $(SYSTEM))

# What differs on Python 3.11, which has no OSRM of its own: it asks the osrm-routed of .venv.
test-3.11: .venv/.synced
	UV_PROJECT_ENVIRONMENT=$(OLDEST) UV_COMPILE_BYTECODE=0 $(UV) sync --quiet --frozen --python 3.11
	$(OLDEST)/bin/pytest $(or $(ARGS),tests/test_contract.py tests/dzwp_assets/roads)

lint: .venv/.synced
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# docs/reference.md, from the commands' help and the docstrings.
reference: .venv/.synced
	$(BIN)/python -m tests.reference

bench: .venv/.synced
	$(UV) sync --frozen --inexact --group bench
	$(BIN)/python -m benchmarks $(ARGS)

newer-python:
	@echo $(call first_python,$(NEWER))

.venv/.synced: pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen --inexact --python $(PYTHON)
	touch $@

$(UV):
	python3 -m venv .uv
	.uv/bin/pip install --quiet uv
