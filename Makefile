PYTHON ?= python3
BIN := .venv/bin
UV := uv==0.13.15

.PHONY: install demo studies benchmarks test test-all lint lock

install: .venv/installed

.venv/installed: pyproject.toml requirements.txt $(wildcard plugins/example/*.toml plugins/example/*/*.py)
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gyresweep needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --force-reinstall ./plugins/example
	$(BIN)/python -m compileall -q api plugins/gyresweep_plugins service solver
	touch $@

demo: install
	$(BIN)/python examples/demo.py

studies: install
	cd examples && ../$(BIN)/python -m studies

benchmarks: install
	$(BIN)/python benchmarks/everything.py

# More processes than cores, since many tests wait on servers and checkpoints.
test: install
	$(BIN)/pytest --numprocesses 4 --dist loadfile -m 'not slow'

test-all: install
	$(BIN)/pytest --numprocesses 4 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: install
	$(BIN)/pip install --quiet $(UV)
	echo '# The pinned versions that `make install` and CI use. `make lock` writes this file.' > requirements.txt
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file .venv/locked.txt
	cat .venv/locked.txt >> requirements.txt
