"""Build the Cython modules into one library, lssqp._compiled. The project's metadata is in pyproject.toml."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

LIBRARY = "lssqp._compiled"
JOBS = min(os.cpu_count() or 1, 8)
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"]
SANITIZERS = os.environ.get("LSSQP_SANITIZE")  # a list for -fsanitize, such as "address,undefined"
# Python's own flags define overflow to wrap and drop assertions, which would hide both from the checks.
CHECKS = ["-O1", "-g1", "-fno-omit-frame-pointer", "-fno-wrapv", "-UNDEBUG", "-fno-sanitize-recover=all"]
SANITIZE = [f"-fsanitize={SANITIZERS}", *CHECKS] if SANITIZERS else []
DIRECTIVES = {"language_level": 3, "cdivision": True, "auto_pickle": False, "binding": False}
# A module's entry point is named by the last part of its name alone, so no two .pyx files may share a name.
SOURCES = {".".join(path.with_suffix("").parts): path.as_posix() for path in sorted(Path("lssqp").rglob("*.pyx"))}


class BuildLibrary(build_ext):
    """Compiles, in parallel, only the modules that changed."""

    def build_extension(self, library: Extension) -> None:
        modules = cythonize(
            [Extension(name, [source]) for name, source in SOURCES.items()],
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
        )
        sources = {module.name: module.sources[0] for module in modules}
        library.sources = [sources.pop(LIBRARY)]
        with ThreadPoolExecutor(JOBS) as pool:
            objects = list(pool.map(lambda source: self.object_of(source, library), sources.values()))
        library.extra_objects = library.depends = objects
        library.define_macros = [*library.define_macros, ("LSSQP_MODULES", ",".join(sources))]
        super().build_extension(library)

    def object_of(self, source: str, library: Extension) -> str:
        (target,) = self.compiler.object_filenames([source], output_dir=self.build_temp)
        newest = max(os.path.getmtime(path) for path in (source, __file__))
        if self.force or not os.path.exists(target) or os.path.getmtime(target) < newest:
            self.compiler.compile(
                [source],
                output_dir=self.build_temp,
                macros=library.define_macros,
                include_dirs=library.include_dirs,
                extra_postargs=library.extra_compile_args,
            )
        return target


if __name__ == "__main__":
    library = Extension(
        LIBRARY,
        [SOURCES[LIBRARY]],
        include_dirs=[numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS + SANITIZE,
    )
    setup(ext_modules=[library], cmdclass={"build_ext": BuildLibrary})
