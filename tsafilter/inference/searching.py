"""Searches for the maximum from many starts, each a task of its own.

A likelihood may have several peaks, or a long ridge. So start all over a box of plausible values, and see
whether the searches end at one height. The starts form a Latin hypercube: each parameter's range is cut into
as many parts as there are starts, and each part is used once.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tsafilter.errors import ModelError
from tsafilter.inference.if2 import Estimate
from tsafilter.inference.parameters import Parameter, SearchSpace
from tsafilter.parallel.workers import Workers

Box = Mapping[str, tuple[float, float]]
"""By the name of a parameter, the least and the greatest value to start from."""

RANKING_FILTERS = 5


def search_counts(iterations: int, particles: int, cooling: float) -> dict[str, Any]:
    search = {"iterations": iterations, "particles": particles, "cooling": cooling}
    return search | {"replicates": RANKING_FILTERS, "replicate_particles": particles}


def box_starts(space: SearchSpace, box: Box, count: int, rng: np.random.Generator) -> np.ndarray:
    """(free parameters, count), even on the search scale. Those not in the box start at their values."""
    points, names = np.tile(space.centre[:, None], count), list(space.free)
    for name, ends in box.items():
        if name not in names:
            raise ModelError(
                f"The box has {name!r}, which is not among the free parameters {', '.join(names)}."
            )
        with np.errstate(all="ignore"):
            unbounded = space.free[name].unbounded(np.array(ends, float))
        if unbounded.shape != (2,) or not -np.inf < unbounded[0] <= unbounded[1] < np.inf:
            raise ModelError(
                f"The box gives {name} {ends}. It must be (least, greatest), both inside its range."
            )
        shares = (rng.permutation(count) + rng.random(count)) / count
        points[names.index(name)] = unbounded[0] + shares * (unbounded[1] - unbounded[0])
    return points


def best_of_searches(
    climb: Callable[[dict[str, Parameter], int], Estimate],
    space: SearchSpace,
    starts: np.ndarray,
    workers: Workers,
) -> Estimate:
    """`climb(free parameters, number)` is one search from their values."""

    def search(number: int, *_: Any) -> Estimate:
        values = space.natural(starts[:, number])
        moved = {
            name: each.model_copy(update={"value": float(values[name])}) for name, each in space.free.items()
        }
        return climb(moved, number)

    return _joined(list(workers.map(search, range(starts.shape[1]), "Searching")), space)


def _joined(searches: Sequence[Estimate], space: SearchSpace) -> Estimate:
    scores = np.concatenate([search.log_likelihoods for search in searches])
    ends = [
        each.unbounded(np.array([search.parameters[name] for search in searches]))
        for name, each in space.free.items()
    ]
    best = int(np.argmax(scores + space.log_prior(np.array(ends))))
    errors = np.concatenate([search.standard_errors for search in searches])
    traces = {name: np.vstack([search.traces[name] for search in searches]) for name in searches[0].traces}
    return Estimate(searches[best].parameters, best, scores, errors, traces)


def labelled_traces(estimate: Estimate) -> xr.Dataset:
    variables: dict[str, Any] = {
        name: (("start", "iteration"), trace) for name, trace in estimate.traces.items()
    }
    variables |= {
        "loglik": ("start", estimate.log_likelihoods),
        "loglik_se": ("start", estimate.standard_errors),
    }
    return xr.Dataset(variables, attrs={"best_start": estimate.best})
