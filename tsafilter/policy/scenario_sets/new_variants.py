"""Variants that nobody has seen yet."""

import numpy as np
from scipy import special, stats

from tsafilter.engine import generator
from tsafilter.policy.scenario_sets.scenario_set import SPLITS, stratified
from tsafilter.policy.settings import NewVariants

_FIRST_SHARE = 0.01
_DOUBLING_DAYS = 8.0
_SPREAD = 0.4
"""Of the log of a variant's advantage in log β."""


class Arrivals:
    """A Poisson process in each scenario. A variant arrives as 1% of infections, and takes over."""

    def __init__(self, settings: NewVariants, days: int, count: int, seed: int) -> None:
        daily = (settings.a_year or 0.0) / 365
        most = int(stats.poisson.ppf(0.999, daily * days)) if daily else 0
        # Each half spans the law evenly, and a longer horizon only adds later variants.
        design = [
            np.hstack([stratified(generator(seed, "variant", number, split), 2, count) for split in SPLITS])
            for number in range(most)
        ]
        waits, sizes = np.reshape(design, (most, 2, 2 * count)).swapaxes(0, 1)
        self.days = np.cumsum(-np.log(waits), axis=0) / (daily or 1)
        self._gains = np.expm1(np.log(settings.transmissibility) * np.exp(_SPREAD * special.ndtri(sizes)))

    def factors(self, day: int) -> np.ndarray:
        """On β, by scenario."""
        shares = special.expit(special.logit(_FIRST_SHARE) + np.log(2) * (day - self.days) / _DOUBLING_DAYS)
        return np.asarray(np.prod(1 + self._gains * shares * (day >= self.days), axis=0))
