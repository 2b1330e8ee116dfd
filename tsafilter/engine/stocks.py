"""Sums over counts of shape (compartments, strata, lanes), for a vector of lanes in compiled code."""

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from tsafilter.engine.compiler import inlined
from tsafilter.engine.vectors import Vector, convert, load, zeros


@inlined
def people(counts: np.ndarray, first: int, last: int, lane: int) -> Vector:
    """In all strata of the compartments from `first` to `last`, inclusive."""
    total = zeros(i32)
    for compartment in range(first, last + 1):
        for stratum in range(counts.shape[1]):
            total += load(counts, (compartment, stratum, lane))
    return total


@inlined
def weighted_people(counts: np.ndarray, compartment: int, weights: np.ndarray, lane: int) -> Vector:
    """With a weight for each stratum."""
    total = zeros(f32)
    for stratum in range(len(weights)):
        total += weights[stratum] * convert(load(counts, (compartment, stratum, lane)), f32)
    return total
