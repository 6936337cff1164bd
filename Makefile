PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILT_FROM := pyproject.toml setup.py $(wildcard rangef0_beam/native/*/*.h rangef0_beam/native/*/*.p[xy][ix])
RUNNERS ?= prism
SECONDS ?= 120

.PHONY: demo test lint bench fuzz test-long test-widths test-runners test-spark test-oldest test-install clean

# Beam's default runner would download Prism, so the example names the one in this process.
demo: $(VENV)/.built
	$(BIN)/python pipelines/uptime.py --runner FnApiRunner
	$(BIN)/rangef0 union pipelines/samples/outages.csv --key service --start began --end ended --open-until now \
	  --from 2025-03-01 --to 2025-04-01 --except pipelines/samples/maintenance.csv

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not long"

test-long: $(VENV)/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m long

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

# Damaged input through the readers and decoders, under the compiler's sanitizers.
fuzz: $(VENV)/.test
	$(BIN)/pip install -q --disable-pip-version-check "setuptools>=77" "Cython>=3.1"
	PYTHON=$(abspath $(BIN))/python tests/fuzz/run.sh --seconds $(SECONDS) $(FUZZ)

# The loops that processors with narrower vectors would run.
test-widths: $(VENV)/.test
	for bits in 128 256; do \
	  RANGEF0_VECTOR_BITS=$$bits $(BIN)/pytest -q -n auto --maxprocesses 4 \
	    -m "not extras" tests/io tests/columns tests/native || exit; \
	done

test-runners: $(VENV)/.test
	for runner in $$(echo $(RUNNERS) | tr , ' '); do \
	  PYTHON=$(abspath $(BIN))/python tests/runners/setup.sh $$runner || exit; \
	done
	RANGEF0_RUNNERS=$(RUNNERS) $(BIN)/pytest -q tests/runners

# Two executor processes on 127.0.0.1. It needs Java 17 or later.
test-spark: $(VENV)/.test $(VENV)/.spark
	RANGEF0_SPARK='local-cluster[2,1,1024]' $(BIN)/pytest -q tests/spark

# The same compiled engine, under the lowest versions that pyproject.toml admits.
test-oldest: $(VENV)/.built
	test -x $(VENV)-oldest/bin/pip || $(PYTHON) -m venv $(VENV)-oldest
	sed -n '/^dependencies/,/^]/s/^  "\(.*\)",/\1/p' pyproject.toml | sed 's/>=/==/' > $(VENV)-oldest/pins.txt
	$(VENV)-oldest/bin/pip install -q --disable-pip-version-check hypothesis pytest pytest-xdist \
	  -r $(VENV)-oldest/pins.txt
	PYTHONPATH=$(CURDIR) $(VENV)-oldest/bin/python -m pytest -q -n auto --maxprocesses 4 -m "not extras" tests

test-install:
	PYTHON=$(PYTHON) .ci/check-installs

clean:
	rm -rf $(VENV) $(VENV)-oldest .cache build *.egg-info rangef0_beam/native/*/*.so

$(VENV)/.built: $(BUILT_FROM)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@echo "Installing Beam and compiling the engine. This takes a few minutes."
	$(BIN)/pip install -q --disable-pip-version-check -e .
	touch $@

# An extra's packages are installed by name, so that the engine is not compiled again for each.
$(VENV)/.test $(VENV)/.lint $(VENV)/.bench $(VENV)/.spark: $(VENV)/.%: $(VENV)/.built
	$(BIN)/pip install -q --disable-pip-version-check "rangef0-beam[$*]"
	touch $@
