PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find lssqp -name '*.pyx' -o -name '*.pxd')

.PHONY: build demo test lint clean

build: $(VENV)/built

demo: build
	$(BIN)/lssqp solve problems/refinery.mps
	$(BIN)/lssqp solve problems/climb.py

test: build
	$(BIN)/python -m pytest -q

lint: build
	$(BIN)/python -m pip install -q --no-build-isolation -e ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(KERNELS)
	$(BIN)/mypy

clean:
	rm -rf $(VENV) build dist *.egg-info lssqp/_kernels/*.so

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
