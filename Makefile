UV := .uv/bin/uv
BIN := .venv/bin
LOWEST := .venv-lowest
PARALLEL := --numprocesses=auto --maxprocesses=4 --dist=loadfile

.PHONY: run test test-faults test-daemon test-cluster test-install test-lowest lint bench

run: .venv/.synced
	$(BIN)/dzwp run

test: .venv/.synced
	$(BIN)/pytest $(PARALLEL)

# Kills, full disks and overlapping runs, with real processes.
test-faults: .venv/.synced
	$(BIN)/pytest tests/faults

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

# `make test` on the lowest versions that pyproject.toml allows. ARGS may name other tests.
test-lowest: | $(UV)
	$(UV) venv --quiet --clear $(LOWEST)
	$(UV) pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--requirements pyproject.toml --extra cluster --group dev --editable .
	$(LOWEST)/bin/pytest $(or $(ARGS),$(PARALLEL))

lint: .venv/.synced
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.synced
	$(UV) sync --frozen --inexact --group bench
	$(BIN)/python -m benchmarks $(ARGS)

.venv/.synced: pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen --inexact
	touch $@

$(UV):
	python3 -m venv .uv
	.uv/bin/pip install --quiet uv
