PYTHON ?= python3
BIN := .venv/bin
UV := uv==0.13.15

.PHONY: install develop demo studies standings benchmarks test test-system lint lock

# The product alone.
install: .venv/installed

# With the tools for tests and lint, and the example plugin.
develop: .venv/developing

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gyresweep needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.txt | $(BIN)/pip
	$(BIN)/pip install --constraint requirements.txt --editable .
	$(BIN)/python -m compileall -q api plugins/gyresweep_plugins service solver
	@touch $@

.venv/developing: .venv/installed $(wildcard plugins/example/*.toml plugins/example/*/*.py)
	$(BIN)/pip install --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --force-reinstall ./plugins/example
	@touch $@

demo: install
	$(BIN)/python examples/demo.py

studies: install
	cd examples && ../$(BIN)/python -m studies

standings: install
	$(BIN)/python tools/standings.py $(if $(WEIGHTS),--weights "$(WEIGHTS)")

benchmarks: develop
	$(BIN)/python benchmarks/everything.py

# More processes than cores, since many tests wait on servers and checkpoints. Python must keep its bytecode, or every
# process that a test starts would compile the source again.
PYTEST := env -u PYTHONDONTWRITEBYTECODE $(BIN)/pytest --numprocesses 3 --dist loadgroup

test: develop
	$(PYTEST) -m 'not system'

test-system: develop
	$(PYTEST) -m system

lint: develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/oxlint --deny-warnings api/gyresweep/web
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: develop
	$(BIN)/pip install --quiet $(UV)
	echo '# The pinned versions that `make install` and CI use. `make lock` writes this file.' > requirements.txt
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file .venv/locked.txt
	cat .venv/locked.txt >> requirements.txt
