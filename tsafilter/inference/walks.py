"""Time-varying parameters: real numbers in the state, which move by a stochastic differential equation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsafilter.inference.laws import Law
from tsafilter.inference.variables import (
    LARGEST,
    Quantity,
    Variables,
    evaluate,
    not_negative,
    require,
    shaped,
)


@dataclass(frozen=True)
class RandomWalk:
    """A positive variable whose logarithm takes a random walk, such as a rate of transmission.

    Args:
        start: Its first value, or the distribution of that.
        sd: Of the change in its logarithm over a unit of time.
        pull: The rate at which it is drawn back towards `start`, or its mean; zero for a pure random walk.

    Examples:
        >>> beta = RandomWalk(start="beta0", sd=0.05, pull=1 / 60)
    """

    start: Quantity | Law
    sd: Quantity
    pull: float = 0.0

    def moved(self, name: str, x: Variables, time: float, rng: np.random.Generator) -> np.ndarray:
        """Its value a while later, by the exact transition of an Ornstein-Uhlenbeck process."""
        now, variance = x[name], time
        sd = not_negative(evaluate(self.sd, x), now.shape, f"The sd of {name!r}")
        if self.pull:
            home, kept = evaluate(self.start, x), np.exp(-self.pull * time)
            home = home.moments()[0] if isinstance(home, Law) else home
            now, variance = home ** (1 - kept) * now**kept, (1 - kept**2) / (2 * self.pull)
        return now * np.exp(sd * np.sqrt(variance) * rng.standard_normal(now.shape))


@dataclass(frozen=True)
class Diffusion:
    """A variable of either sign, with dX = `drift` dt + `sd` dW. It takes Euler-Maruyama steps.

    Args:
        start: Its first value, or the distribution of that.
        drift: Its expected change in a unit of time.
        sd: Of its change over a unit of time. With zero it follows an ordinary differential equation.

    Examples:
        >>> water = Diffusion(start=0, drift=lambda x: x.shedding * x.I - x.decay * x.water, sd=0.1)
    """

    start: Quantity | Law
    drift: Quantity
    sd: Quantity = 0.0

    def moved(self, name: str, x: Variables, time: float, rng: np.random.Generator) -> Any:
        """Its value one step later."""
        now = x[name]
        drift = shaped(evaluate(self.drift, x), now.shape, f"The drift of {name!r}")
        require(
            drift, -LARGEST, LARGEST, lambda wrong: f"The drift of {name!r} is {wrong:g}. It must be finite."
        )
        sd = not_negative(evaluate(self.sd, x), now.shape, f"The sd of {name!r}")
        return now + drift * time + sd * np.sqrt(time) * rng.standard_normal(now.shape)
