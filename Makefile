# Each target installs what it needs into .venv and node_modules. ARGS goes to the command:
#   make run ARGS="--port 8080"        make test ARGS="tests/api -x"

PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test test-install lint types reference screenshots constraints

run: .venv/.run-installed
	$(BIN)/isorisk serve --demo $(ARGS)

test: .venv/.dev-installed node_modules/.package-lock.json
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

# What is committed, from its git URL into an empty environment: this finds a dependency that only [dev] brings.
test-install:
	$(PYTHON) tools/check_install.py

lint: .venv/.dev-installed node_modules/.package-lock.json
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run lint
	npm run typecheck

# The page's types, from the OpenAPI document into build/openapi.d.ts.
types: .venv/.dev-installed
	$(BIN)/python tools/page_types.py

# The manual's generated pages: docs/reference/python.md and interfaces.md.
reference: .venv/.dev-installed
	$(BIN)/python tools/reference.py

# The manual's pictures, from the synthetic demo in Chromium.
screenshots: .venv/.dev-installed
	$(BIN)/python tools/screenshots.py

# Pins the versions now in .venv.
constraints:
	$(BIN)/python -m pip list --format=freeze --exclude isorisk --exclude pip --exclude setuptools > constraints.txt

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.run-installed: pyproject.toml constraints.txt .venv/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

.venv/.dev-installed: pyproject.toml constraints.txt .venv/pyvenv.cfg
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/.run-installed

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --no-audit --no-fund
