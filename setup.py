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

setup(
    ext_modules=cythonize(
        extensions,
        # Other ways of starting a process would run this file again.
        nthreads=(os.cpu_count() or 0) if multiprocessing.get_start_method() == "fork" else 0,
        build_dir="build/checked" if CHECKED else "build/plain",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "show_performance_hints": not CHECKED,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
