PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

# uv leaves bytecode to the first import. Unless that may keep it, every process takes seconds longer to start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-stores test-faults test-lowest lint constraints

# Serve on 127.0.0.1:8000. Pass flags as ARGS, as in: make run ARGS=--demo
run: $(VENV)/.run
	$(BIN)/volstream serve $(ARGS)

test: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not faults" $(ARGS)

# The service tests on the machine's redis-server, on a cluster, on one whose slots keep moving, and behind nginx.
test-stores: $(VENV)/.dev
	for store in redis cluster moving nginx; do \
		TEST_STORES=$$store $(BIN)/pytest -n 2 --dist loadfile -m "shared_service and not faults" $(ARGS) || exit; \
	done

# The slow runs in which servers are killed, hung and cut off.
test-faults: $(VENV)/.dev
	$(BIN)/pytest -n 2 -m faults $(ARGS)

# Install and test the package at the lowest versions that it allows.
test-lowest:
	PYTHON=$(PYTHON) .ci/lowest $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Pin what is installed now.
constraints: $(VENV)/.dev
	$(BIN)/pip freeze --exclude-editable > constraints.txt

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	@$(call install,.)
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@$(call install,'.[dev]')
	@touch $@ $(VENV)/.run

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Volstream needs Python 3.11 or later.")'
	$(PYTHON) -m venv --without-pip $(VENV)

# uv installs several times as fast as pip, but does not read pip's settings. pip takes over if uv fails, or with UV=no.
UV ?= yes
PINNED := --quiet --constraint constraints.txt
fetch_uv = test -x $(BIN)/uv || $(PYTHON) -m pip --python $(BIN)/python install --disable-pip-version-check $(PINNED) uv
by_uv = { $(fetch_uv); } && $(BIN)/uv pip install --python $(BIN)/python $(PINNED) pip --editable $(1)
by_pip = $(BIN)/python -m ensurepip --default-pip >/dev/null && $(BIN)/python -m pip install $(PINNED) --editable $(1)
install = echo "Installing into $(VENV)"; { test $(UV) = yes && $(by_uv); } || { $(by_pip); }
