# Each target sets up .venv and compiles the kernels that have changed first, if it has to.
PYTHON ?= python3
BIN := .venv/bin
BUILD_TOOLS := .venv/.build-tools
INSTALLED := .venv/.installed
EXTRAS := .venv/.extras
COMPILED := .venv/.built
PINS := constraints.txt
# With -qq pip prints its errors only. It would byte-compile thousands of modules that no solve imports, on one core.
PIP := -m pip --disable-pip-version-check -qq
INSTALL := $(BIN)/python $(PIP) install --constraint $(PINS) --no-compile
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

.PHONY: run solver build test test-spawn wine fuzz checked minimum newest pins lint regress baseline docs

run: solver
	$(BIN)/octagon solve minlplib_cases/speed_reducer.nl --method paper

# What a solve needs. pip uses one core, so the kernels are compiled while it installs.
solver:
	@PYTHONDONTWRITEBYTECODE= $(MAKE) --silent --no-print-directory $(if $(findstring -j,$(MFLAGS)),,-j2) \
		$(INSTALLED) $(COMPILED)

# The solver, its extras, and the tools for tests and lint.
build: solver
	@$(MAKE) --silent --no-print-directory $(EXTRAS)

test: build
	$(BIN)/pytest -n 2

# The tests with every process spawned, as on Windows and macOS.
test-spawn: build
	OCTAGON_START_METHOD=spawn $(BIN)/pytest -n 2

# Cross-compile for Windows, and solve minlplib_cases there by both methods. It needs wine and micromamba.
wine: build
	$(INSTALL) ziglang
	sh tests/wine.sh

fuzz: build
	OCTAGON_FUZZ=3000 $(BIN)/pytest -n 2 tests/engine tests/search/test_disguises.py tests/relax/test_rounding.py tests/presolve \
		tests/model/test_operators.py tests/learned/test_trained_bounds.py tests/learned/test_trained_optima.py \
		tests/prove/test_semidefinite.py tests/prove/test_elimination.py

# The tests of the kernels, on a copy that AddressSanitizer checks at every access. It needs GCC on Linux.
# The sanitizer refuses to load CasADi's plug-ins, so none of these tests may depend on a local solver.
checked: build
	mkdir -p build/checked
	cp -Rp octagon_cli tests minlplib_cases setup.py pyproject.toml README.md build/checked
	cd build/checked && CFLAGS=-fsanitize=address ../../$(BIN)/python setup.py --quiet build_ext --inplace --force
	cd build/checked && PYTHONPATH=. LD_PRELOAD="$$(cc -print-file-name=libasan.so) $$(c++ -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 ../../$(BIN)/pytest -n 2 tests/engine tests/relax

# The tests, with every dependency at the least version that pyproject.toml allows.
PYTEST_FLAGS ?= -n 2
minimum: build
	$(BIN)/python $(PIP) install uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-minimum
	$(BIN)/uv pip install --quiet --python .venv-minimum --resolution lowest-direct -e ".[test]"
	.venv-minimum/bin/pytest $(PYTEST_FLAGS)

# The tests, with every dependency at its newest version.
newest: | $(BIN)/python
	$(BIN)/python -m venv --clear .venv-newest
	.venv-newest/bin/python $(PIP) install --upgrade setuptools ziglang -e ".[dev]"
	.venv-newest/bin/pytest $(PYTEST_FLAGS)

# Pin the newest versions, once they have passed the tests. Use the oldest Python that is supported, so that they suit all.
pins: newest
	grep '^#' $(PINS) > .venv-newest/$(PINS)
	.venv-newest/bin/python -m pip list --format freeze --exclude-editable --exclude pip --exclude octagon-cli >> .venv-newest/$(PINS)
	mv .venv-newest/$(PINS) $(PINS)

lint: build
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

regress: build
	mkdir -p build
	$(BATCH) --baseline "$(BASELINE)" --out build/regress.csv --junit build/regress.xml --report build/regress.html

baseline: build
	$(BATCH) --out "$(DIR)/baseline.csv"

docs: build
	$(BIN)/python -X utf8 -m octagon_cli.commands.reference > docs/options.md

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; set PYTHON=")'
	@echo "Creating .venv ..."
	$(PYTHON) -m venv .venv

# An isolated build would not see the pins, so the build's own requirements are installed first.
HAS_COMPILER = $(shell cc -E -include stdlib.h -x c /dev/null >/dev/null 2>&1 && echo yes)
$(BUILD_TOOLS): pyproject.toml $(PINS) | $(BIN)/python
	@echo "Installing the build tools ..."
	$(INSTALL) Cython setuptools $(if $(HAS_COMPILER),,ziglang)
	touch $@

# The import byte-compiles what a solve usually needs.
$(INSTALLED): $(BUILD_TOOLS)
	@echo "Installing the solver's dependencies ..."
	OCTAGON_SKIP_KERNELS=1 $(INSTALL) --no-build-isolation -e .
	$(BIN)/python -c 'import casadi, click, mip, psutil, rich.progress, scipy.optimize'
	touch $@

# Tests and batches have time limits, so no import of theirs should wait for byte-compiling. As in pip, a file that
# cannot be byte-compiled is no error.
$(EXTRAS): $(INSTALLED)
	@echo "Installing the extras and the tools for tests and lint ..."
	OCTAGON_SKIP_KERNELS=1 $(INSTALL) --no-build-isolation -e ".[dev]"
	$(BIN)/python -W ignore -m compileall -qq -j 0 .venv/lib || true
	touch $@

# The stamp lists the kernels, so that one that is removed or no longer compiled is noticed too.
ifneq ($(sort $(KERNELS)),$(shell cat $(COMPILED) 2>/dev/null))
.PHONY: $(COMPILED)
endif
$(COMPILED): $(BUILD_TOOLS) setup.py $(KERNELS)
	@echo "Compiling the kernels on all cores (a minute or so, the first time) ..."
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(BIN)/python -m compileall -q octagon_cli
	@echo $(sort $(KERNELS)) > $@
