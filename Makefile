PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo test lint bench interop lowest clean

# Python caches no bytecode where that is switched off, and compiling at every start costs a third of a second.
install: $(VENV)/.installed
	@$(BIN)/python -m compileall -q taxsolver_cli

$(VENV)/.installed: pyproject.toml hatch_build.py taxsolver_cli/solve/simplex/kernel.c
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/taxsolve reform specs/demo/reform.yaml --out runs/demo
	$(BIN)/taxsolve verify runs/demo

test: install
	$(BIN)/pytest -q -n auto

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m benchmarks $(ONLY)

# Tax-Calculator, OpenFisca and PolicyEngine limit the versions of numpy and pandas, so they get an environment of their own.
interop: build/interop/.installed
	build/interop/bin/pytest -q -m slow

build/interop/.installed: pyproject.toml Makefile
	$(PYTHON) -m venv build/interop
	build/interop/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[dev,us]' openfisca-core policyengine-core policyengine-uk microdf-python hatchling setuptools
	touch $@

# The oldest version of each direct dependency that pyproject.toml allows. PYTHON should be 3.11, which has their wheels.
lowest: install
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv venv --quiet --clear --python $(PYTHON) build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct --editable '.[behavior,cluster,r,spss]'
	$(BIN)/uv pip install --quiet --python build/lowest hypothesis jsonschema pytest xlsxwriter
	build/lowest/bin/pytest -q $(ONLY)

clean:
	rm -rf $(VENV) runs build dist benchmarks/scratch
