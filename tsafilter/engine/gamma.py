"""Gamma draws for a vector of lanes, by Marsaglia and Tsang's rejection method, which NumPy also uses.

A cubed normal number is so near to a gamma one that 95% or more are accepted. A shape under one is raised by
one, and the draw is then shrunk by a power of a uniform number.
"""

import numpy as np
from numpy import float32 as f32

from tsafilter.engine.compiler import inlined
from tsafilter.engine.simd_math import exp, log
from tsafilter.engine.streams import normal, random_bits, uniform
from tsafilter.engine.vectors import Vector, any_of, sqrt, where, zeros

COUNTERS_A_DRAW = 32
"""Enough for 15 tries, which all fail once in 10¹⁹ draws."""


@inlined
def draw_gamma(shape: Vector, keys: np.ndarray, lane: int, first_counter: int) -> Vector:
    """From and to float32, with a scale of one."""
    centre = where(shape < 1, shape + 1, shape) - 1 / 3
    spread, drawn = 1 / sqrt(9 * centre), zeros(f32) - 1
    for counter in range(first_counter + 2, first_counter + COUNTERS_A_DRAW, 2):
        w = spread * normal(random_bits(keys, lane, counter))
        root, w2 = 1 + w, w * w
        # What log(1 + w) has beyond its cubic. For a small w, the difference would be all rounding.
        beyond = where(
            w2 < 0.01, w2 * w2 * (0.2 * w - (1 / 6) * w2 - 0.25), log(root) - w + w2 * (0.5 - w * (1 / 3))
        )
        accepted = (root > 0) & (log(uniform(random_bits(keys, lane, counter + 1))) < 3 * centre * beyond)
        drawn = where((drawn < 0) & accepted, centre * root * root * root, drawn)
        if not any_of((drawn < 0) & (centre > 0)):
            break
    if any_of(shape < 1):
        drawn *= where(shape < 1, exp(log(uniform(random_bits(keys, lane, first_counter))) / shape), 1.0)
    return drawn
