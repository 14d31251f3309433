PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
# Each worker has one core, and idle BLAS and OpenMP threads would spin on the others.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# Modules are compiled as they are first used, and the tests' many processes must share that work.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo lint check test pytest notebooks

demo: .venv/base-installed
	$(BIN)/qenum enumerate examples/friends.clq --seed 1

lint: .venv/all-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check: lint
	$(PYTEST) -m "not slow"

# mypy uses one core, so the tests start beside it.
test: .venv/all-installed
	@$(MAKE) --no-print-directory --jobs=2 lint pytest

pytest: .venv/all-installed
	$(PYTEST)

notebooks: .venv/all-installed
	$(BIN)/python notebooks/refresh.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qenum needs Python 3.11 or newer; try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/base-installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing qenum into .venv"
	@$(INSTALL) -e .
	@touch $@

.venv/all-installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing qenum, every extra and the test tools into .venv"
	@$(INSTALL) -e ".[all,dev]"
	@touch $@ .venv/base-installed
