"""Build the Cython kernels. The project's metadata is in pyproject.toml."""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

JOBS = min(os.cpu_count() or 1, 8)
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"]
SANITIZERS = os.environ.get("LSSQP_SANITIZE")  # a list for -fsanitize, such as "address,undefined"
# Python's own flags define overflow to wrap and drop assertions, which would hide both from the checks.
CHECKS = ["-O1", "-g1", "-fno-omit-frame-pointer", "-fno-wrapv", "-UNDEBUG", "-fno-sanitize-recover=all"]
SANITIZE = [f"-fsanitize={SANITIZERS}", *CHECKS] if SANITIZERS else []
DIRECTIVES = {"language_level": 3, "cdivision": True, "auto_pickle": False, "binding": False}

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS + SANITIZE,
    )
    for source in sorted(Path("lssqp").rglob("*.pyx"))
]

if __name__ == "__main__":
    setup(
        ext_modules=cythonize(extensions, build_dir="build/cython", compiler_directives=DIRECTIVES, nthreads=JOBS),
        options={"build_ext": {"parallel": JOBS}},
    )
