"""Tells which instruction set the kernels use. Their shared parts are in simd.pxd."""

PATH = ("plain", "avx2", "avx512")[active_path()]
