"""Variants that nobody has seen yet."""

import numpy as np
from scipy import special, stats

from tsafilter.engine import generator
from tsafilter.policy.settings import NewVariants
from tsafilter.scenario_sets.scenario_set import stratified

_FIRST_SHARE = 0.01
_DOUBLING_DAYS = 8.0
_SPREAD = 0.4
"""Of the log of a variant's advantage in log β."""


class Arrivals:
    """A Poisson process in each scenario. A variant arrives as 1% of infections, and takes over."""

    def __init__(self, settings: NewVariants, days: int, count: int, blocks: int, seed: int) -> None:
        daily = (settings.a_year or 0.0) / 365
        most = int(stats.poisson.ppf(0.999, daily * days)) if daily else 0
        # Each block of scenarios spans the distribution, and a longer horizon only adds later variants.
        design = [
            np.hstack(
                [stratified(generator(seed, "variant", number, block), 2, count) for block in range(blocks)]
            )
            for number in range(most)
        ]
        waits, sizes = np.reshape(design, (most, 2, blocks * count)).swapaxes(0, 1)
        self.days = np.cumsum(-np.log(waits), axis=0) / (daily or 1)
        self._gains = np.expm1(np.log(settings.transmissibility) * np.exp(_SPREAD * special.ndtri(sizes)))

    def factors(self, day: int, scenarios: slice = slice(None)) -> np.ndarray:
        """On β, by scenario."""
        since = day - self.days[:, scenarios]
        shares = special.expit(special.logit(_FIRST_SHARE) + np.log(2) * since / _DOUBLING_DAYS)
        return np.asarray(np.prod(1 + self._gains[:, scenarios] * shares * (since >= 0), axis=0))
