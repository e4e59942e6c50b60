# Every target makes its own virtual environment first. It needs Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
PIP_FLAGS ?=
BIN := $(VENV)/bin
INPUTS := pyproject.toml setup.py $(wildcard arcnc_net/native/*.[ch])

.PHONY: demo test test-long lint wheels bench comparison fuzz soak clean

demo: $(VENV)/.installed
	$(BIN)/arcnc run topologies/shuttle.yaml --field 2 --input random:20MB --output out

test: $(VENV)/.developer
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not long" $(ARGS)

test-long: $(VENV)/.developer
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m long $(ARGS)

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Fails if a dependency would need a compiler on ARM. It installs nothing.
wheels: | $(BIN)/pip
	$(BIN)/pip install --quiet --dry-run --target build/arm --only-binary :all: \
		--platform manylinux2014_aarch64 --platform manylinux_2_28_aarch64 .

bench: $(VENV)/.developer
	-$(BIN)/pip install --quiet --editable '.[bench]'
	-cargo fetch --quiet --manifest-path benchmarks/peers/rlnc/Cargo.toml
	$(BIN)/python -m benchmarks $(ARGS)

comparison: $(VENV)/.installed out/comparison/.current
	$(BIN)/arcnc sweep sweeps/comparison.yaml $(ARGS)
	$(BIN)/python -m benchmarks.comparison out/comparison

# A sweep resumes, and must not do so from the runs of older code.
out/comparison/.current: $(INPUTS) $(shell find arcnc_net -name '*.py' -not -path '*/study/report/*')
	rm -rf $(@D)
	mkdir -p $(@D)
	touch $@

fuzz: $(VENV)/.developer
	$(BIN)/pip install --quiet --editable '.[fuzz]'
	$(BIN)/python -m fuzz.wire parsers -max_total_time=600
	$(BIN)/python -m fuzz.wire codes -max_total_time=600
	$(BIN)/python -m fuzz.wire generations -max_total_time=600
	$(BIN)/python -m fuzz.wire transfers -max_total_time=600
	$(BIN)/python fuzz/topology.py yaml -max_total_time=600
	$(BIN)/python fuzz/topology.py import -max_total_time=600
	$(BIN)/python fuzz/topology.py lists -max_total_time=600

soak: $(VENV)/.developer
	$(BIN)/python -m benchmarks.soak $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info arcnc_net/native/*.so

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

# Compiled ahead, so that a hundred nodes do not each compile the package as they start.
$(VENV)/.installed: $(INPUTS) | $(BIN)/pip
	$(BIN)/pip install --quiet $(PIP_FLAGS) --editable .
	$(BIN)/python -m compileall -q arcnc_net
	touch $@

$(VENV)/.developer: $(INPUTS) | $(BIN)/pip
	$(BIN)/pip install --quiet $(PIP_FLAGS) --editable '.[dev]'
	$(BIN)/python -m compileall -q arcnc_net
	touch $@ $(VENV)/.installed
