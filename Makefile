UV := .uv/bin/uv
BIN := .venv/bin

.PHONY: run test lint bench

run: .venv/.synced
	$(BIN)/dzwp run

test: .venv/.synced
	$(BIN)/pytest

lint: .venv/.synced
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.synced
	$(UV) sync --frozen --inexact --group bench
	$(BIN)/python -m benchmarks $(ARGS)

.venv/.synced: pyproject.toml uv.lock | $(UV)
	$(UV) sync --frozen --inexact
	touch $@

$(UV):
	python3 -m venv .uv
	.uv/bin/pip install --quiet uv
