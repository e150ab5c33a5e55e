PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find lssqp -name '*.pyx' -o -name '*.pxd')

READERS ?= mps lp nl specs basis state cases
FUZZ_SECONDS ?= 600
RUN ?= -m pytest -q --capture=sys
LOWEST_COPIES := Makefile pyproject.toml setup.py README.md LICENSE benchmarks docs lssqp problems tests tools

# What pyproject.toml requires to build and run, or under one extra.
needs = $(BIN)/python tools/requirements.py $(1)
# Python compiles a module when it is first imported, so pip need not compile the many that never are.
install = $(BIN)/python -m pip install -q --no-compile $(if $(CONSTRAINTS),-c $(CONSTRAINTS))

.PHONY: build demo test stress lowest lint site sanitize fuzz wheel clean

build: $(VENV)/built

demo: build
	$(BIN)/lssqp solve problems/refinery.mps
	$(BIN)/lssqp solve problems/climb.py

test: build $(VENV)/with-test
	$(BIN)/python -m pytest -q

stress: build $(VENV)/with-test
	LSSQP_TEST_SCALE=100 $(BIN)/python -m pytest -q -k "test_random or test_leaks"

# The tests run in a copy of the tree, so the oldest Cython and NumPy compile kernels of their own. tar keeps the
# files' times, so a later run compiles only what has changed.
lowest:
	rm -rf build/lowest/lssqp build/lowest/tests build/lowest/.venv/built
	mkdir -p build/lowest
	tar -c --exclude='*.so' --exclude=__pycache__ $(LOWEST_COPIES) | tar -x -C build/lowest
	$(PYTHON) tools/requirements.py --lowest > build/lowest/constraints.txt
	env -u PYTHONPATH $(MAKE) -C build/lowest test VENV=.venv CONSTRAINTS=constraints.txt

lint: $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	$(BIN)/mypy

site: build $(VENV)/with-site
	$(BIN)/sphinx-build -q -E -W --keep-going -c tools/site -d build/site-pages . build/site

# The whole package, built into build/$(1)/lib. The kernels in the tree stay as they are.
build_apart = $(BIN)/python setup.py -q build --build-base build/$(1) --build-lib build/$(1)/lib
# Python is not instrumented, so the sanitizer's library is loaded first. What Python never frees is not a leak.
run_apart = PYTHONPATH="$(abspath build/$(1)/lib)" LD_PRELOAD="$(2)" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 $(BIN)/python
GCC_RUNTIME = $(foreach name,asan ubsan stdc++,$(shell gcc -print-file-name=lib$(name).so))
FUZZ_RUNTIME = $$($(BIN)/python -c "import atheris; print(atheris.path())")/asan_with_fuzzer.so

sanitize: $(VENV)/with-test
	CC=gcc LSSQP_SANITIZE=address,undefined $(call build_apart,sanitize)
	PYTHONSAFEPATH=1 PYTHONMALLOC=malloc $(call run_apart,sanitize,$(GCC_RUNTIME)) $(RUN)

fuzz: $(VENV)/with-casadi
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

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(call needs) > $@.txt
	$(install) -r $@.txt
	touch $@

$(VENV)/with-%: $(VENV)/installed
	$(call needs,$*) > $@.txt
	$(install) -r $@.txt
	touch $@

# An editable install compiles into build/, as setup.py directs, so it too compiles only what has changed.
$(VENV)/built: $(VENV)/installed $(KERNELS) setup.py
	$(install) --no-build-isolation --no-deps -e .
	touch $@
