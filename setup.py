"""Builds every .pyx under asianlat/_core. Set ASIANLAT_CHECKED=1 to turn bounds checks on."""

import multiprocessing
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("asianlat/_core")
CHECKED = os.environ.get("ASIANLAT_CHECKED") == "1"
# No -ffast-math: the kernels rely on IEEE arithmetic. No -march=native: a wheel must run anywhere.
OPTIMISE = ["-O1", "-g"] if CHECKED else ["-O3", "-g0"]
FLAGS = [] if sys.platform == "win32" else [*OPTIMISE, "-fno-math-errno", "-fno-trapping-math"]

extensions = [
    Extension(
        f"asianlat._core.{source.stem}",
        [source.as_posix()],
        include_dirs=[CORE.as_posix()],
        extra_compile_args=FLAGS,
    )
    for source in sorted(CORE.glob("*.pyx"))
]

# Cython writes this one. It holds the support for memoryviews, which every kernel would else compile again.
SHARED = "asianlat._core._shared"
BUILD = Path("build/checked" if CHECKED else "build/plain")
extensions.append(Extension(SHARED, [(BUILD / "_shared.c").as_posix()], extra_compile_args=FLAGS))
BUILD.mkdir(parents=True, exist_ok=True)

modules = cythonize(
    extensions,
    # Other ways of starting a process would run this file again.
    nthreads=(os.cpu_count() or 0) if multiprocessing.get_start_method() == "fork" else 0,
    build_dir=BUILD.as_posix(),
    shared_utility_qualified_name=SHARED,
    compiler_directives={
        "language_level": 3,
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
        "wraparound": False,
        "cdivision": True,
        "show_performance_hints": not CHECKED,
    },
)
# The longest to compile goes first, so that no core waits for it at the end.
modules.sort(key=lambda module: module.name != SHARED)
setup(ext_modules=modules, options={"build_ext": {"parallel": os.cpu_count()}})
