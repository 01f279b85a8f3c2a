# Each target sets up what it needs in .venv. A change to the C++ rebuilds only what it touches.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

SOURCES := CMakeLists.txt $(shell find cpp extern python -type f ! -name '*.py[ci]' ! -name '*.so')
CPP := $(filter %.cpp %.hpp,$(SOURCES))
REQUIRES := import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")
UNITS := import json; print(*(one["file"] for one in json.load(open("build/make/compile_commands.json")) if not one["file"].endswith(".c")), sep="\n")
# Python compiles the few modules that it imports sooner than pip compiles them all, provided that it
# may keep them. Many container images forbid that, and every process would compile them again.
INSTALL := $(BIN)/pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE
# The tests run side by side, so NumPy's own threads would only get in the way.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

.PHONY: demo test test-windows test-arm test-clang test-lowest test-wheels lint sanitize unit-benchmarks clean
.NOTPARALLEL:

demo: .venv/.installed
	$(BIN)/membranefit demo

test: .venv/.installed .venv/.test
	$(PYTEST)

# Other systems, compilers and versions: see docs/install.md. TESTS narrows what pytest runs.
test-windows test-lowest: test-%: .venv/.tools
	.ci/platforms/$* $(TESTS)

ARM_SOLVER_TESTS := $(patsubst %,tests/forward/test_%.py,simulate language surface_runs)
test-arm: .venv/.tools
	.ci/platforms/arm $(or $(TESTS),tests/kernels tests/optimise $(ARM_SOLVER_TESTS))

test-clang: .venv/.installed .venv/.test
	.ci/platforms/clang $(TESTS)

test-wheels: .venv/.tools
	.ci/platforms/wheels 3.11 3.14

lint: .venv/.installed .venv/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	cp build/make/membranefit/_core.pyi python/membranefit/
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP)
	@{ $(BIN)/python -c '$(UNITS)'; ls cpp/benchmarks/*.cpp; } | tr '\n' '\0' | \
	  xargs -0 -P "$$(getconf _NPROCESSORS_ONLN)" -n 1 $(BIN)/clang-tidy --quiet -p build/make

# A copy of the package with instrumented binaries, ahead of the installed one. Python itself is
# not instrumented, so the runtime is preloaded, and leaks are left to the test of memory growth.
sanitize: .venv/.installed .venv/.test
	$(INSTALL) --no-build-isolation --no-deps --upgrade --target build/sanitized . \
	  -C build-dir=build/sanitize -C install.strip=false -C cmake.define.MEMBRANEFIT_SANITIZE=ON
	PYTHONPATH=$(CURDIR)/build/sanitized ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	  LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  $(PYTEST) --capture=sys

unit-benchmarks: .venv/.tools
	$(BIN)/cmake -B build/benchmarks -G Ninja -D Python_EXECUTABLE=$(BIN)/python -D MEMBRANEFIT_BENCHMARKS=ON
	$(BIN)/cmake --build build/benchmarks --target unit_benchmarks
	build/benchmarks/cpp/unit_benchmarks

clean:
	rm -rf .venv build python/membranefit/*.so python/membranefit/_core.pyi

.venv/.tools: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) --upgrade "pip>=25.1"
	$(BIN)/python -c '$(REQUIRES)' > .venv/requires.txt
	$(INSTALL) --requirement .venv/requires.txt --group build
	touch $@

.venv/.installed: .venv/.tools $(SOURCES)
	@echo "Building membranefit. The first time takes a few minutes."
	$(INSTALL) --no-build-isolation -C build-dir=build/make .
	touch $@

.venv/.test .venv/.lint: .venv/.%: .venv/.tools
	$(INSTALL) --group $*
	touch $@
