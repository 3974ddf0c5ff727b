PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
NODE_MODULES := $(foreach x,grafana opcua,tests/$(x)/node_modules/.package-lock.json)

.PHONY: demo test test-box test-oldest bench lint docs pins

demo: $(VENV)/.product
	$(BIN)/bedwatch demo

test: lint $(NODE_MODULES)
	tests/install-packages.sh
	$(BIN)/pytest --numprocesses 4 --dist worksteal

# Needs root on x86-64 Debian. It keeps what it downloads and builds in build/box.
test-box: $(VENV)/.development
	tests/install-packages.sh git debootstrap systemd-container qemu-system-x86 qemu-user-static \
		e2fsprogs
	nice -n 19 $(BIN)/pytest --capture no --timeout 3600 tests/box/test_*.py

# The suite, with each dependency at the lowest version that pyproject.toml allows.
test-oldest: $(NODE_MODULES)
	tests/install-packages.sh
	$(PYTHON) -m venv build/oldest
	sed -nE '/^dependencies =/,/^parquet =/ s/.*"([a-z0-9-]+)(\[.*\])?>=([0-9.]+).*/\1==\3/p' \
		pyproject.toml > build/oldest/constraints.txt
	build/oldest/bin/pip install --quiet --constraint build/oldest/constraints.txt --editable '.[dev]'
	nice -n 19 build/oldest/bin/pytest

bench: $(VENV)/.development
	tests/install-packages.sh mosquitto influxdb
	$(BIN)/python -m benchmarks.performance $(PARTS)

lint: $(VENV)/.development
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the pages and dashboards that are made from the code.
docs: $(VENV)/.development
	$(BIN)/python -m docgen.reference
	$(BIN)/python -m docgen.validation
	tests/install-packages.sh mosquitto
	$(BIN)/python -m docgen.tutorial
	$(BIN)/python -m grafana.generator

# Records the versions in the environment as the tested ones.
pins: $(VENV)/.development
	$(BIN)/python -m pip list --format freeze --exclude bedwatch --exclude pip \
		--exclude setuptools > constraints.txt

$(NODE_MODULES): tests/%/node_modules/.package-lock.json: tests/%/package-lock.json
	command -v npm >/dev/null || tests/install-packages.sh npm
	npm ci --prefix tests/$* --ignore-scripts --no-audit --no-fund --loglevel error

$(BIN)/pip:
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || tests/install-packages.sh python3-venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Bedwatch into $(VENV)"
	$(PIP) --editable .
	@touch $@

$(VENV)/.development: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Bedwatch and its test tools into $(VENV)"
	$(PIP) --editable '.[dev]'
	@touch $@ $(VENV)/.product
