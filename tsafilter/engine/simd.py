"""For a model's own compiled loops, on vectors of `WIDTH` lanes.

    @compiled
    def decay(row, kept):
        for lane in range(0, len(row), WIDTH):
            store(row, lane, kept * load(row, lane))

Loads and stores past the end of a row are masked, so any number of lanes will do.
"""

from tsafilter.engine.binomial import binomial
from tsafilter.engine.compiler import compiled, compiled_for_views, inlined
from tsafilter.engine.formulas import formula
from tsafilter.engine.simd_math import clipped, exp, larger, log, smaller
from tsafilter.engine.stocks import people, weighted_people
from tsafilter.engine.streams import normal, normals, random_bits
from tsafilter.engine.vectors import WIDTH, Vector, convert, load, store, where, zeros

__all__ = [
    "WIDTH",
    "Vector",
    "binomial",
    "clipped",
    "compiled",
    "compiled_for_views",
    "convert",
    "exp",
    "formula",
    "inlined",
    "larger",
    "load",
    "log",
    "normal",
    "normals",
    "people",
    "random_bits",
    "smaller",
    "store",
    "weighted_people",
    "where",
    "zeros",
]
