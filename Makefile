PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find lssqp -name '*.pyx' -o -name '*.pxd')

READERS ?= mps specs basis state cases
FUZZ_SECONDS ?= 600
RUN ?= -m pytest -q --capture=sys

.PHONY: build demo test stress lint sanitize fuzz wheel clean

build: $(VENV)/built

demo: build
	$(BIN)/lssqp solve problems/refinery.mps
	$(BIN)/lssqp solve problems/climb.py

test: build
	$(BIN)/python -m pytest -q

stress: build
	LSSQP_TEST_SCALE=100 $(BIN)/python -m pytest -q -k "test_random or test_leaks"

lint: build
	$(BIN)/python -m pip install -q --no-build-isolation -e ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	$(BIN)/mypy

# The whole package, built into build/$(1)/lib. The kernels in the tree stay as they are.
build_apart = $(BIN)/python setup.py -q build --build-base build/$(1) --build-lib build/$(1)/lib
# Python is not instrumented, so the sanitizer's library is loaded first. What Python never frees is not a leak.
run_apart = PYTHONPATH="$(abspath build/$(1)/lib)" LD_PRELOAD="$(2)" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 $(BIN)/python
GCC_RUNTIME = $(foreach name,asan ubsan stdc++,$(shell gcc -print-file-name=lib$(name).so))
FUZZ_RUNTIME = $$($(BIN)/python -c "import atheris; print(atheris.path())")/asan_with_fuzzer.so

sanitize: $(VENV)/installed
	CC=gcc LSSQP_SANITIZE=address,undefined $(call build_apart,sanitize)
	PYTHONSAFEPATH=1 PYTHONMALLOC=malloc $(call run_apart,sanitize,$(GCC_RUNTIME)) $(RUN)

fuzz: $(VENV)/installed
	$(BIN)/python -m pip install -q atheris
	CC=clang LSSQP_SANITIZE=address,fuzzer-no-link $(call build_apart,fuzz)
	for reader in $(READERS); do \
		$(call run_apart,fuzz,$(FUZZ_RUNTIME)) tests/fuzz/fuzz.py $$reader build/fuzz/$$reader \
			-max_total_time=$(FUZZ_SECONDS) || exit; \
	done
	! ls $(READERS:%=build/fuzz/%/findings/*) 2>/dev/null | grep .

# The wheel is built from the source distribution, so a file that is missing there shows up too.
wheel: $(VENV)/installed
	$(BIN)/python -m pip install -q build auditwheel patchelf
	rm -rf build/wheel
	$(BIN)/python -m build --outdir build/wheel
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --wheel-dir build/wheel/repaired build/wheel/*.whl
	$(BIN)/python -m venv build/wheel/trial
	build/wheel/trial/bin/python -I -m pip install -q build/wheel/repaired/*.whl
	for model in refinery.mps portfolio.qps climb.py; do \
		build/wheel/trial/bin/python -I -m lssqp solve problems/$$model || exit; \
	done
	mkdir -p dist && cp build/wheel/*.tar.gz build/wheel/repaired/*.whl dist

clean:
	rm -rf $(VENV) build dist *.egg-info lssqp/*.so

# The cholmod extra is added when SuiteSparse's headers are there; without it everything still works.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q "setuptools>=77" "cython>=3.1" "numpy>=2.0" "scipy>=1.13"
	$(BIN)/python -m pip install -q --no-build-isolation -e ".[test]"
	@if echo '#include <suitesparse/cholmod.h>' | $(CC) -E - >/dev/null 2>&1; then \
		$(BIN)/python -m pip install -q "scikit-sparse>=0.4.16,<0.5" || echo "Going on without the cholmod extra."; \
	fi
	touch $@

$(VENV)/built: $(VENV)/installed $(KERNELS) setup.py
	$(BIN)/python setup.py -q build_ext --inplace
	touch $@
