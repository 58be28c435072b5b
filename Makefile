# Needs python3 (3.11 or later), pip and make. Try another interpreter with
#   make test PYTHON=python3.12 VENV=.venv312
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint reproduce bench calibrate docs notebooks wheel clean

demo: $(VENV)/installed
	$(BIN)/python examples/device_a.py build/device_a.png

# SLOW=1 adds the slow tests.
test: $(VENV)/installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile \
		$(if $(SLOW),,-m "not slow") $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce: $(VENV)/installed
	for script in models/*/reproduce.py; do $(BIN)/python $$script $(ARGS) || exit 1; done

bench: $(VENV)-bench/installed
	$(VENV)-bench/bin/python benchmarks/speed.py $(ARGS)

calibrate: $(VENV)/installed
	$(BIN)/python benchmarks/calibrate.py $(ARGS)

# Builds the manual and the reference into build/site. A broken link fails it.
docs: $(VENV)/installed-docs
	$(BIN)/mkdocs build

# Runs the notebooks. ARGS=--write also stores their outputs.
notebooks: $(VENV)/installed-notebooks
	$(BIN)/python notebooks/run.py $(ARGS)

# Installs a built wheel away from the checkout, and uses it there.
wheel:
	PYTHON=$(PYTHON) .ci/installed wheel

clean:
	rm -rf build .venv* .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/installed

# The peers hold some packages back, so they get an environment of their own.
$(VENV)-bench/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)-bench
	$(VENV)-bench/bin/python -m pip install --quiet --editable ".[bench]"
	touch $@
