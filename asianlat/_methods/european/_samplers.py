"""Independent streams of normal numbers for simulation, and the interval that their replicates give."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from asianlat._utils.types import Floats

Stream: TypeAlias = Callable[[int], Floats]  # gives so many more rows

REPLICATES = 32
STUDENT = 2.0395134464  # the 97.5% point of Student's t with REPLICATES − 1 degrees of freedom
SOBOL_DIMENSIONS = 32  # later ones fill in only the finest detail of a bridge, and are pseudo-random
SOBOL_BITS = 30
WIDE_DIMENSIONS, WIDTH = 6, 1.15


def random_stream(seed: "np.random.SeedSequence", dimensions: int) -> Stream:
    generator = np.random.Generator(np.random.PCG64(seed))
    return lambda count: generator.standard_normal((count, dimensions))


def sobol_stream(seed: "np.random.SeedSequence", dimensions: int) -> Stream:
    """Scrambled Sobol points. Ask for them in powers of two."""
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    leading = min(dimensions, SOBOL_DIMENSIONS)
    scrambling, padding = seed.spawn(2)
    engine = Sobol(leading, bits=SOBOL_BITS, seed=np.random.Generator(np.random.PCG64(scrambling)))
    rest = random_stream(padding, dimensions - leading)
    half_cell = 0.5 ** (SOBOL_BITS + 1)  # keeps a point off 0
    return lambda count: np.hstack([ndtri(engine.random(count) + half_cell), rest(count)])


STREAMS = {"sobol": sobol_stream, "random": random_stream}


def replicate_streams(sampler: str, seed: int, dimensions: int) -> list[Stream]:
    return [STREAMS[sampler](each, dimensions) for each in np.random.SeedSequence(seed).spawn(REPLICATES)]


def half_width(values: Floats) -> float:
    """Of the 95% interval for the mean of a value from each replicate."""
    return STUDENT * math.hypot(*(values - values.mean())) / math.sqrt(REPLICATES * (REPLICATES - 1))


def power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


def widen(normals: Floats) -> Floats:
    """Spreads the leading columns a little wider, in place, and gives the weight that makes up for it.

    What a control leaves grows as the square of the normal numbers. Unweighted, the outermost point would
    decide a replicate's error, which would be too skewed for Student's interval.
    """
    leading = normals[:, :WIDE_DIMENSIONS]
    squares = np.einsum("ij,ij->i", leading, leading)
    leading *= WIDTH
    weights: Floats = WIDTH ** leading.shape[1] * np.exp((1 - WIDTH**2) / 2 * squares)
    return weights
