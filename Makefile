# Each target sets up .venv and compiles the kernels that have changed first, if it has to.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
READY := .venv/.built
PINS := constraints.txt
KERNELS := $(shell grep -rlx --include='*.py' 'import cython' octagon_cli) $(shell find octagon_cli -name '*.pxd')

# `make regress DIR=folder` uses the folder's own baseline and best known values, where it has them.
DIR ?= minlplib_cases
BASELINE ?= $(firstword $(wildcard $(DIR)/baseline.csv) minlplib_cases/baseline.csv)
REFERENCE ?= $(firstword $(wildcard $(addprefix $(DIR)/,best_known.csv minlplib.solu instancedata.csv)))
TIME_LIMIT ?= 180
JOBS ?= 2
# A run for a proof ends at the time limit where it finds none, and then does not repeat exactly.
GOAL ?= point
BATCH = $(BIN)/octagon batch "$(DIR)" --overwrite --time-limit $(TIME_LIMIT) --jobs $(JOBS) --goal $(GOAL) \
	$(if $(REFERENCE),--reference "$(REFERENCE)")

.PHONY: run build test fuzz minimum newest pins lint regress baseline docs

run: $(READY)
	$(BIN)/octagon solve minlplib_cases/speed_reducer.nl --method paper

build: $(READY)

test: $(READY)
	$(BIN)/pytest -n 2

fuzz: $(READY)
	OCTAGON_FUZZ=3000 $(BIN)/pytest -n 2 tests/prove/test_random_models.py tests/search/test_disguises.py tests/relax/test_rounding.py \
		tests/model/test_operators.py

# The tests, with every dependency at the least version that pyproject.toml allows.
PYTEST_FLAGS ?= -n 2
minimum: $(READY)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-minimum
	$(BIN)/uv pip install --quiet --python .venv-minimum --resolution lowest-direct -e ".[test]"
	.venv-minimum/bin/pytest $(PYTEST_FLAGS)

# The tests, with every dependency at its newest version.
newest: | $(BIN)/python
	$(BIN)/python -m venv --clear .venv-newest
	.venv-newest/bin/python -m pip install --quiet --upgrade setuptools ziglang -e ".[dev]"
	.venv-newest/bin/pytest $(PYTEST_FLAGS)

# Pin the newest versions, once they have passed the tests. Use the oldest Python that is supported, so that they suit all.
pins: newest
	grep '^#' $(PINS) > .venv-newest/$(PINS)
	.venv-newest/bin/python -m pip list --format freeze --exclude-editable --exclude pip --exclude octagon-cli >> .venv-newest/$(PINS)
	mv .venv-newest/$(PINS) $(PINS)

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

# An isolated build would not see the pins, so the build's own requirements are installed first.
HAS_COMPILER = $(shell cc -E -include stdlib.h -x c /dev/null >/dev/null 2>&1 && echo yes)
$(INSTALLED): pyproject.toml $(PINS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint $(PINS) Cython setuptools $(if $(HAS_COMPILER),,ziglang)
	$(BIN)/python -m pip install --quiet --constraint $(PINS) --no-build-isolation -e ".[dev]"
	touch $@

# The stamp lists the kernels, so that one that is removed or no longer compiled is noticed too.
ifneq ($(sort $(KERNELS)),$(shell cat $(READY) 2>/dev/null))
.PHONY: $(READY)
endif
$(READY): $(INSTALLED) setup.py $(KERNELS)
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(BIN)/python -m compileall -q octagon_cli
	@echo $(sort $(KERNELS)) > $@
