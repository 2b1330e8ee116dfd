PYTHON ?= python3
BENCHMARKS ?= speed vectorisation scaling search reading report policy reopening
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: install report test lint validate bench

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/developed: .venv/installed
	$(PIP) --editable ".[dask,dev,neural]"
	touch $@

report: install
	$(BIN)/tsafilter run --out out

test: .venv/developed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile

lint: .venv/developed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/developed
	$(BIN)/python -m validation $(STUDIES)

bench: .venv/developed
	$(PIP) --editable ".[benchmarks]"
	for name in $(BENCHMARKS); do OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.$$name || exit; done
