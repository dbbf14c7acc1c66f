PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= out/lowest
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=2
# A file's tests share their solves, so they stay on one worker.
BY_FILE := --dist=loadfile --no-loadscope-reorder

.PHONY: demo docs test test-slow test-all test-lowest test-windows lint bench validate install system-libraries

demo: install
	rm -rf out/demo
	$(BIN)/fem-joint init out/demo
	$(BIN)/fem-joint run out/demo/case.toml --out out/demo/results

test: install
	$(PYTEST) $(BY_FILE) -m "not slow"

test-slow: install
	$(PYTEST) --dist=worksteal -m slow

test-all: install
	$(PYTEST) $(BY_FILE)

test-lowest: system-libraries $(LOWEST)/installed
	OMP_NUM_THREADS=1 $(LOWEST)/bin/python -m pytest --numprocesses=2 $(BY_FILE) $(TESTS)

test-windows: install
	$(BIN)/python scripts/under_wine.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

bench: install
	$(BIN)/python benchmarks/run.py

validate: install
	$(BIN)/python scripts/validate.py

install: system-libraries .venv/installed

system-libraries:
	@sh scripts/system-libraries.sh

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation -e .
	touch $@

# The libraries at the lower bounds of pyproject.toml, and the tools at the versions of requirements.txt.
$(LOWEST)/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet uv==0.13.15
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -r pyproject.toml --extra dicom
	$(LOWEST)/bin/pip install --quiet $$(grep -E '^(mkdocs|mpmath|pytest|ruff|setuptools)' requirements.txt)
	$(LOWEST)/bin/pip install --quiet --no-deps --no-build-isolation -e .
	touch $@
