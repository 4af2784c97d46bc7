PYTHON ?= python3
BIN := .venv/bin
ENV := .venv/.installed
EVERYTHING := -e '.[dask,test,dev]'
BENCHMARKS := $(addprefix bench-,accuracy census explorers fitting labels lattice scans sweeps unreduced)
# Where one of these has no wheel, pip should fail or take an older one, and not spend an hour compiling.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary \
	--only-binary llvmlite,numba,numpy,scipy

.PHONY: workbook test env lab lint refresh test-narrow test-browser test-slow test-wheel bench $(BENCHMARKS) pin

workbook: $(ENV)
	$(BIN)/motorlib run notebooks --out build

test: $(ENV)
	$(BIN)/pytest -n auto --maxprocesses 8

env: $(ENV)

lab: $(ENV)
	$(BIN)/jupyter lab notebooks

lint: $(ENV)
	$(BIN)/ruff check .
	$(BIN)/ruff check --line-length 90 notebooks
	$(BIN)/ruff format --check .
	$(BIN)/mypy

refresh: $(ENV)
	$(BIN)/motorlib run notebooks --refresh

test-narrow: $(ENV)
	$(BIN)/python .ci/narrow.py -n auto --maxprocesses 8 notebooks

test-browser test-slow test-wheel: test-%: $(ENV)
	$(BIN)/pytest -m $* tests

bench: $(ENV)
	$(BIN)/python tests/benchmarks/speed.py

$(BENCHMARKS): bench-%: $(ENV)
	$(BIN)/python tests/benchmarks/$*.py

pin:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install $(EVERYTHING)
	{ head -n 1 constraints.txt; $(BIN)/python -m pip freeze --exclude-editable; } > .venv/constraints.txt
	mv .venv/constraints.txt constraints.txt

$(ENV): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	@echo "Installing the pinned packages, which takes a minute or two"
	@$(INSTALL) -c constraints.txt $(EVERYTHING) || { \
		echo "The pinned versions do not install here. Using the newest that pyproject.toml allows, which are less tested."; \
		$(INSTALL) $(EVERYTHING); }
	touch $@
