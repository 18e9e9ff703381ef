# Each target does its own set-up, in a virtual environment made with PYTHON (3.11 to 3.14).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# uv compiles no bytecode, so with this set every process would compile pandas and SciPy again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test-tools test lint docs wheel versions bench replicate

demo: $(VENV)/.has-sanova
	$(BIN)/sanova demo

test-tools: $(VENV)/.has-dev
	scripts/install-r.sh $(BIN)/python
	scripts/install-browser.sh

# Without R, Chromium or the real data, the tests that need them are skipped, and the last lines say so.
# Every core has a worker, on which the idle threads of another's BLAS would spin.
test: $(VENV)/.has-dev
	-scripts/install-r.sh $(BIN)/python
	-scripts/install-browser.sh
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadscope

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-dev
	$(BIN)/mkdocs build --strict

wheel: $(VENV)/.has-dev
	scripts/check-install.sh $(BIN)

versions: $(VENV)/.has-dev
	scripts/install-r.sh $(BIN)/python
	scripts/check-versions.sh $(BIN)

bench: $(VENV)/.has-dev $(VENV)/.has-bench
	scripts/install-r.sh $(BIN)/python
	$(BIN)/python -m benchmarks $(ONLY)

replicate: $(VENV)/.has-sanova
	$(BIN)/python -m replications $(ONLY)

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

EXTRAS_dev := [dev,cluster]
EXTRAS_bench := [bench]

$(VENV)/.has-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable ".$(EXTRAS_$*)"
	touch $@
