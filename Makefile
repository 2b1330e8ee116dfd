PYTHON ?= python3
BENCHMARKS ?= waiting speed library weekly forecasting vectorisation scaling reading cdc_files downloads archive report policy alerts reopening
BIN := .venv/bin
LOWEST := build/lowest
INSTALL := python -m pip install --quiet --disable-pip-version-check
PIP := $(BIN)/$(INSTALL)

.PHONY: install report test lowest lint docs validate stale bench

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/developed: .venv/installed
	$(PIP) --editable ".[dask,dev,docs,neural]"
	touch $@

report: install
	$(BIN)/tsafilter run --out out

test: .venv/developed
	$(BIN)/pytest --numprocesses auto --dist loadfile

# The main commands, on the lowest version of each dependency that pyproject.toml allows.
lowest: $(LOWEST)/installed
	$(LOWEST)/bin/$(INSTALL) --no-deps --force-reinstall .
	PATH="$(abspath $(LOWEST))/bin:$$PATH" .ci/main_commands.sh

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py >$(LOWEST)/requirements.txt
	$(LOWEST)/bin/$(INSTALL) --no-compile --requirement $(LOWEST)/requirements.txt openpyxl
	touch $@

lint: .venv/developed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Open build/site/index.html. Its search needs a server: .venv/bin/python -m mkdocs serve
docs: .venv/developed
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m mkdocs build

validate: .venv/developed
	$(BIN)/python -m validation $(STUDIES)

# Lists the sections of reports/ and docs/ whose figures are not of today's code.
stale: .venv/developed
	$(BIN)/python -m validation --stale

bench: .venv/developed
	$(PIP) --editable ".[benchmarks]"
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit; done
