# Each target sets up .venv first, if it has to.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

# `make regress DIR=folder` uses the folder's own baseline and best known values, where it has them.
DIR ?= minlplib_cases
BASELINE ?= $(firstword $(wildcard $(DIR)/baseline.csv) minlplib_cases/baseline.csv)
REFERENCE ?= $(firstword $(wildcard $(addprefix $(DIR)/,best_known.csv minlplib.solu instancedata.csv)))
TIME_LIMIT ?= 60
JOBS ?= 2
BATCH = $(BIN)/octagon batch "$(DIR)" --overwrite --time-limit $(TIME_LIMIT) --jobs $(JOBS) \
	$(if $(REFERENCE),--reference "$(REFERENCE)")

.PHONY: run test lint regress baseline docs

run: $(READY)
	$(BIN)/octagon solve minlplib_cases/speed_reducer.nl --method paper

test: $(READY)
	$(BIN)/pytest -n 2

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

regress: $(READY)
	mkdir -p build
	$(BATCH) --baseline "$(BASELINE)" --out build/regress.csv --junit build/regress.xml --report build/regress.html

baseline: $(READY)
	$(BATCH) --out "$(DIR)/baseline.csv"

docs: $(READY)
	$(BIN)/python -X utf8 -m octagon_cli.commands.reference > docs/options.md

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; set PYTHON=")'
	$(PYTHON) -m venv .venv

$(READY): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@
