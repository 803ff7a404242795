PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test pytest lint docs benchmark

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "This needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --no-compile --constraint constraints.txt --editable '.[train,live,cluster,dev]'
	@# pip would compile on one core. Like pip, pass over the files that libraries ship for other Python versions.
	$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib || true
	$(BIN)/python -m compileall -q ride_pipeline
	touch $@

demo: install
	$(BIN)/ride demo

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
