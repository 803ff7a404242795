PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
# Once there is an environment, it keeps its Python.
INSTALL := $(if $(realpath $(BIN)/python),$(BIN)/python,$(PYTHON)) scripts/install.py

.PHONY: install demo test pytest lint docs benchmark

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(INSTALL) all
	@touch $@

$(INSTALLED)-for-demo: pyproject.toml constraints.txt
	$(INSTALL) demo
	@touch $@

# The demo installs only what it needs, unless the rest is there already or is asked for too.
# That install compiles nothing, so Python must keep what it compiles as the demo runs.
demo: $(INSTALLED)$(if $(wildcard $(INSTALLED))$(filter-out demo,$(MAKECMDGOALS)),,-for-demo)
	PYTHONDONTWRITEBYTECODE= $(BIN)/ride demo

test: install
	$(MAKE) --jobs 2 --keep-going lint pytest

# Many tests wait for a server, so three workers keep two cores busy. Idle OpenMP threads must then sleep, not spin.
pytest: install
	OMP_WAIT_POLICY=PASSIVE $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder --durations 10

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: install
	$(BIN)/python docs/generate.py
	$(BIN)/python docs/accuracy.py
	$(BIN)/python -m ride_pipeline_tests.promises

benchmark: install
	$(BIN)/python benchmarks/pipeline.py
