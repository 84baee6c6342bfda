PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PIP := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check --no-compile
KERNELS := $(wildcard asianlat/_core/*.pyx asianlat/_core/*.pxd asianlat/_core/*.h)
# The tools call each other by name. More BLAS threads would only compete with the kernels.
RUN := PATH="$(BIN):$$PATH" OPENBLAS_NUM_THREADS=1

# The demo needs none of these.
EXTRAS := .venv/.extra-dask .venv/.extra-pandas .venv/.extra-plot

.PHONY: demo test lint docs bench bench-smoke dashboard pictures package portability sanitize build clean

demo: build
	@$(RUN) python examples/demo.py
	@echo; cd examples/book && $(RUN) asianlat book trades.csv --market market.csv --history history.csv \
		--futures futures.csv --schedule schedule.csv --date 2026-03-13

test: build $(EXTRAS) .venv/.extra-test .venv/.plugins
	$(RUN) python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/.extra-lint
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) cython-lint $(filter %.pyx %.pxd,$(KERNELS))
	$(RUN) mypy

# A warning or a broken link fails it.
docs: build .venv/.extra-docs
	$(RUN) python -m sphinx --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/docs
	@echo "Open build/docs/index.html"

bench: build .venv/.extra-bench
	$(RUN) python -m asv_benchmarks.report

# Every benchmark once, small, so that none rots.
bench-smoke: build .venv/.extra-bench
	$(RUN) ASIANLAT_BENCH_SMALL=1 asv check --python=same
	$(RUN) ASIANLAT_BENCH_SMALL=1 python -m asv_benchmarks.smoke
	$(RUN) ASIANLAT_BENCH_SMALL=1 python -m asv_benchmarks.report > /dev/null
	$(RUN) ASIANLAT_BENCH_SMALL=1 python -m asv_benchmarks.page build/smoke.html

# The headline times and the papers' three claims about cost.
HEADLINES := calls.(European|American|PaperSizes).time_|calls.Risk.time_greeks|peers.Baseline
HEADLINES := $(HEADLINES)|book.Book.time_files_to_file\(10000\)|scaling.(HsuLyuu|WillowCrt|Exact)\.

# By default, the headlines of the working tree. They join the history if the package is as it was committed.
# With FULL=1, every benchmark on the last five commits that changed the package, each from its own build.
# COMMITS=10 or HASHES="..." chooses other commits for such a run.
dashboard: build .venv/.extra-bench
	mkdir -p .asv/results
	$(RUN) asv machine --yes > /dev/null
ifeq ($(FULL)$(COMMITS)$(HASHES),)
	$(RUN) asv run --python=same --show-stderr --bench '$(HEADLINES)' \
		$$(git diff --quiet HEAD -- asianlat && echo --set-commit-hash $$(git rev-parse HEAD))
else
	git rev-list $(if $(HASHES),--no-walk $(HASHES),--max-count $(or $(COMMITS),5) main -- asianlat) > .asv/commits
	$(RUN) asv run --skip-existing --show-stderr HASHFILE:.asv/commits
endif
	$(RUN) asv publish
	$(RUN) $(if $(FULL)$(COMMITS)$(HASHES),,ASIANLAT_BENCH_HASTY=1) python -m asv_benchmarks.page .asv/html/claims.html
	@echo "Open .asv/html/claims.html. For asv's site: python3 -m http.server --bind 127.0.0.1 -d .asv/html"

pictures: build .venv/.extra-bench
	$(RUN) python docs/generate.py
	$(RUN) python -m asv_benchmarks.page build/claims.html docs/img

package: .venv/.installed
	$(RUN) PYTHON="$(PYTHON)" bash .ci/package

# Other compilers, processors and versions. CHECKS names some of those in .ci/portability.
portability: .venv/.installed
	$(RUN) PYTHON="$(PYTHON)" bash .ci/portability $(CHECKS)

# TESTS selects what pytest runs, as in TESTS=tests/core.
sanitize: build $(EXTRAS) .venv/.extra-test .venv/.plugins
	$(RUN) bash .ci/sanitize $(TESTS)

build: .venv/.built

clean:
	rm -rf .venv .asv build dist *.egg-info plugins/*/*.egg-info asianlat/_core/*.so

.venv/.installed: pyproject.toml
	@echo "Setting up .venv and compiling the kernels. This takes a minute or two, once."
	$(PYTHON) -m venv .venv
	$(PIP) "setuptools>=77.0.3" "Cython>=3.1"
	$(PIP) --no-build-isolation --editable ".[book]"
	@touch $@

# Installing builds the kernels, so this has work only once one of them has changed.
.venv/.built: .venv/.installed setup.py $(KERNELS)
	@[ -z "$$(find $^ -newer $<)" ] || $(RUN) python setup.py --quiet build_ext --inplace
	@touch $@

.venv/.plugins: .venv/.installed $(wildcard plugins/*/pyproject.toml)
	$(PIP) --no-build-isolation $(patsubst %/,--editable %,$(wildcard plugins/*/))
	@touch $@

# Installs one extra's requirements without building the package again.
.venv/.extra-%: .venv/.installed
	@$(RUN) python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(PIP) --requirement $@.txt
	@touch $@
