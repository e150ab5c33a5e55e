"""Build the Cython modules into one library, lssqp._compiled. The project's metadata is in pyproject.toml."""

import functools
import gc
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

LIBRARY = "lssqp._compiled"
UTILITIES = "lssqp._cython_utilities"  # Cython's own helpers, which would otherwise be compiled into every module
JOBS = min(os.cpu_count() or 1, 8)
DIRECTIVES = {
    "language_level": 3,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
    "emit_code_comments": False,
    "optimize.unpack_method_calls": False,
}
# A module's entry point is named by the last part of its name alone, so no two .pyx files may share a name.
SOURCES = {".".join(path.with_suffix("").parts): path.as_posix() for path in sorted(Path("lssqp").rglob("*.pyx"))}

# Cython inlines fast paths for Python's own types at every use. They are slow to compile, and no loop here needs them.
WITHOUT = [
    "USE_PYLONG_INTERNALS",
    "USE_PYLIST_INTERNALS",
    "USE_UNICODE_INTERNALS",
    "FAST_THREAD_STATE",
    "VECTORCALL_TPNEW",
]
MACROS = [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"), *((f"CYTHON_{feature}", "0") for feature in WITHOUT)]

FLAGS = ["-g0", "-fno-math-errno", "-ffp-contract=off"]
FOR_LOOPS = ["-O3"]
FOR_GLUE = ["-O1"]  # code outside the kernels mostly calls Python's C interface, which optimising cannot speed up
# A third of the code runs once, on import. In a section of its own, it leaves a solve fewer pages to load.
APART = ',section(".text.unlikely")' if sys.platform == "linux" else ""
FOR_IMPORTS = [f'-DCYTHON_SMALL_CODE=__attribute__((cold,optimize("O0"){APART}))']
SANITIZERS = os.environ.get("LSSQP_SANITIZE")  # a list for -fsanitize, such as "address,undefined"
# Python's own flags define overflow to wrap and drop assertions, which would hide both from the checks.
CHECKS = ["-O1", "-g1", "-fno-omit-frame-pointer", "-fno-wrapv", "-UNDEBUG", "-fno-sanitize-recover=all"]


@functools.cache
def is_gcc(compiler: str) -> bool:
    """It may be called cc, and on macOS Clang is called gcc."""
    return b"Free Software Foundation" in subprocess.run([compiler, "--version"], capture_output=True).stdout


def flags_for(module: str, compiler: Any) -> list[str]:
    if compiler.compiler_type == "msvc":
        return []
    if SANITIZERS:
        return [*FLAGS, f"-fsanitize={SANITIZERS}", *CHECKS]
    level = FOR_LOOPS if module.startswith("lssqp._kernels") else FOR_GLUE
    return [*FLAGS, *level, *(FOR_IMPORTS if is_gcc(compiler.compiler_so[0]) else [])]


def translated() -> dict[str, str]:
    """The C file of each module. Cython keeps its syntax trees, so collecting garbage would only cost time."""
    extensions = [Extension(name, [source]) for name, source in SOURCES.items() if name != LIBRARY]
    settings = {"build_dir": "build/cython", "compiler_directives": DIRECTIVES}
    gc.disable()
    modules = cythonize(
        [*extensions, Extension(UTILITIES, [])],
        shared_utility_qualified_name=UTILITIES,
        shared_utility_features_disabled=["AutoPickle", "MemoryView"],
        nthreads=JOBS,
        **settings,
    )
    modules += cythonize(SOURCES[LIBRARY], **settings)  # It finds the utilities, so it cannot use them.
    gc.enable()
    return {module.name: module.sources[0] for module in modules}


class BuildLibrary(build_ext):
    """Compiles, in parallel, only the modules that changed."""

    def build_extension(self, library: Extension) -> None:
        if self.editable_mode:  # pip would give each build a new temporary folder
            self.build_temp = "build/objects"
        sources = translated()
        library.sources = [sources.pop(LIBRARY)]
        with ThreadPoolExecutor(JOBS) as pool:
            objects = list(pool.map(self.object_of, sources, sources.values()))
        library.extra_objects = library.depends = objects
        library.define_macros = [*MACROS, ("LSSQP_MODULES", ",".join(sources))]
        library.extra_compile_args = flags_for(LIBRARY, self.compiler)
        super().build_extension(library)

    def object_of(self, module: str, source: str) -> str:
        (target,) = self.compiler.object_filenames([source], output_dir=self.build_temp)
        newest = max(os.path.getmtime(path) for path in (source, __file__))
        if self.force or not os.path.exists(target) or os.path.getmtime(target) < newest:
            self.compiler.compile(
                [source],
                output_dir=self.build_temp,
                macros=MACROS,
                include_dirs=[numpy.get_include()],
                extra_postargs=flags_for(module, self.compiler),
            )
        return target


if __name__ == "__main__":
    library = Extension(LIBRARY, [SOURCES[LIBRARY]])
    setup(ext_modules=[library], cmdclass={"build_ext": BuildLibrary})
