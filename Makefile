PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(wildcard asianlat/_core/*.pyx asianlat/_core/*.pxd asianlat/_core/*.h)

.PHONY: demo test lint bench build clean

demo: build
	$(BIN)/python examples/demo.py

test: build .venv/.extra-test .venv/.plugins
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: .venv/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd,$(KERNELS))
	$(BIN)/mypy

bench: build .venv/.extra-bench
	$(BIN)/python -m asv_benchmarks.report

build: .venv/.built

clean:
	rm -rf .venv build asianlat.egg-info asianlat/_core/*.so

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "setuptools>=77" "Cython>=3.0"
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable ".[all]"
	@touch $@

.venv/.built: .venv/.installed setup.py $(KERNELS)
	$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

.venv/.plugins: .venv/.installed $(wildcard plugins/*/pyproject.toml)
	$(BIN)/python -m pip install --quiet --no-build-isolation $(patsubst %/,--editable %,$(wildcard plugins/*/))
	@touch $@

# Installs one extra's requirements without building the package again.
.venv/.extra-%: .venv/.installed
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	@touch $@
