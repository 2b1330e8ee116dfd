"""The fast binomial sampler against SciPy, on an even grid of uniform numbers: no Monte Carlo error."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from tsafilter.engine.binomial import binomial
from validation.pages import write_page


def _undo_round(hashed, shift, multiplier):
    x = hashed * np.uint32(pow(multiplier, -1, 2**32))
    return x ^ (x >> shift) ^ (x >> shift >> shift)


@cache
def _even_keys(points):
    """Keys whose first uniform numbers are the midpoints of equal steps: the streams' hash, run backwards."""
    bits = ((np.arange(points) + 0.5) * 2**32 / points).astype(np.uint32)
    return np.array([np.zeros_like(bits), _undo_round(_undo_round(bits, 15, 0x31848BAB), 11, 0xAC4C1B51)])


def errors(trials, chance, points):
    """The largest error of the CDF, and the relative error of the mean."""
    keys = _even_keys(points)
    # A probability for each particle and one that all share take different compiled code.
    found = [_errors_of(binomial(trials, each, keys), trials, chance) for each in (chance, [chance])]
    return tuple(np.max(found, axis=0))


def _errors_of(draws, trials, chance):
    points = len(draws)
    values, counts = np.unique(draws, return_counts=True)
    reached = np.cumsum(counts) / points
    every = slice(None, None, max(1, len(values) // 500))
    gaps = (
        stats.binom.cdf(values[every], trials, chance) - reached[every],
        stats.binom.cdf(values[every] - 1, trials, chance) - (reached - counts / points)[every],
    )
    return np.abs(gaps).max(), abs(draws.mean() / (trials * chance) - 1)


def main():
    rows = []
    for trials in [*range(1, 21), 30, 50, 100, 1000, 10**5, 2**24 + 1, 3 * 10**8]:
        means = np.r_[0.01, 0.1, 1, 2, 3, 3.99, 4.01, 4.3, 4.6, 5, 6, 8, 20, 100, 8000, 65_000, 66_000, 1e6]
        chances = np.r_[means[means < trials] / trials, 0.1, 0.3, 0.5]
        rows += [(trials, p, *errors(trials, p, 2**19)) for p in np.r_[chances, 1 - chances]]
    found = pd.DataFrame(rows, columns=["n", "p", "cdf", "mean"])
    write_page(
        "sampler",
        "The fast binomial sampler",
        "The sampler inverts one uniform number, so 2¹⁹ evenly spaced ones give its distribution without "
        f"Monte Carlo error. Against SciPy at {len(found)} pairs of n (1 to 3 × 10⁸) and p, the largest "
        f"error is {found['cdf'].max():.1e} in the CDF, and {found['mean'].max():.1e} of the mean.",
    )
