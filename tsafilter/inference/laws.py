"""The distributions of observations. Each argument is a number, or an array with a number for each particle.

The densities are exact, with no floor: a case where none can occur has a log-density of minus infinity.
They are written out in NumPy with no `if`, so that the engine can trace them, as it can a class of your own.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaln, gammaln, ndtr, xlog1py, xlogy

from tsafilter.inference.variables import LARGEST, SMALLEST, require

_BOUNDS = {
    "zero or more": (0, np.inf),
    "above zero": (SMALLEST, np.inf),
    "0 to 1": (0, 1),
    "a finite number": (-LARGEST, LARGEST),
}


class Law(ABC):
    """The distribution of one observation. Derive from this to write another.

    Examples:
        >>> class Exponential(Law):
        ...     def __init__(self, mean):
        ...         self.mean = mean
        ...
        ...     def log_density(self, value):
        ...         return -np.log(self.mean) - value / self.mean
        ...
        ...     def sample(self, rng):
        ...         return rng.exponential(self.mean)
        >>> Exponential(np.array([1.0, 2.0])).log_density(3).round(2)
        array([-3.  , -2.19])
    """

    @abstractmethod
    def log_density(self, value: float) -> Any:
        """For each particle, the log of the density, or probability, of `value`."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> np.ndarray:
        """One draw for each particle."""

    def moments(self) -> tuple[Any, Any]:
        """Its mean and variance, roughly. A model needs them only for its Gaussian approximation."""
        raise NotImplementedError(f"{type(self).__name__} has no method `moments`")

    def widened(self, variance: float) -> "Law":
        """With this much more variance on the log scale, as for a value that will be revised.

        A distribution that cannot be widened stays as it is.
        """
        return self

    def _require_count(self, value: float) -> None:
        cure = f"which is no count for {type(self).__name__}. Make it NaN."
        require(value, 0, np.inf, lambda wrong: f"The data have {wrong:g}, {cure}")

    def _require(self, argument: str, wanted: str) -> None:
        what = f"The {argument} of {type(self).__name__}"
        require(
            getattr(self, argument),
            *_BOUNDS[wanted],
            lambda wrong: f"{what} is {wrong:g}. It must be {wanted}.",
        )


@dataclass(frozen=True)
class Poisson(Law):
    """A count whose variance is its `mean`.

    Examples:
        >>> Poisson(np.array([1.0, 2.0])).log_density(0)
        array([-1., -2.])
    """

    mean: Any

    def __post_init__(self) -> None:
        self._require("mean", "zero or more")

    def log_density(self, value: float) -> Any:
        self._require_count(value)
        return xlogy(value, self.mean) - self.mean - gammaln(value + 1)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.poisson(self.mean))

    def moments(self) -> tuple[Any, Any]:
        return self.mean, self.mean

    def widened(self, variance: float) -> Law:
        return NegativeBinomial(self.mean, 1 / variance)


@dataclass(frozen=True)
class NegativeBinomial(Law):
    """A count with the variance `mean` + `mean`² / `size`.

    Examples:
        >>> round(float(NegativeBinomial(mean=4.0, size=10).log_density(3)), 4)
        -1.7294
    """

    mean: Any
    size: Any

    def __post_init__(self) -> None:
        self._require("mean", "zero or more")
        self._require("size", "above zero")

    def log_density(self, value: float) -> Any:
        self._require_count(value)
        mean, size = (np.multiply(each, np.float64(1)) for each in (self.mean, self.size))
        ways = -betaln(size, value + 1) - np.log(size + value)
        return ways + xlogy(value, mean / (mean + size)) - size * np.log1p(mean / size)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.poisson(rng.gamma(self.size, np.divide(self.mean, self.size))))

    def moments(self) -> tuple[Any, Any]:
        return self.mean, self.mean + np.square(self.mean) / self.size

    def widened(self, variance: float) -> Law:
        return NegativeBinomial(self.mean, 1 / (1 / self.size + variance))


@dataclass(frozen=True)
class Binomial(Law):
    """How many of `trials`, rounded to a whole number, succeed, each with the probability `chance`.

    Examples:
        >>> np.exp(Binomial(np.array([1, 2, 3]), 0.5).log_density(2))
        array([0.   , 0.25 , 0.375])
    """

    trials: Any
    chance: Any

    def __post_init__(self) -> None:
        self._require("trials", "zero or more")
        self._require("chance", "0 to 1")

    def log_density(self, value: float) -> Any:
        self._require_count(value)
        trials = np.rint(self.trials)
        failures = np.maximum(trials - value, 0)
        ways = gammaln(trials + 1) - gammaln(value + 1) - gammaln(failures + 1)
        possible = ways + xlogy(value, self.chance) + xlog1py(failures, np.negative(self.chance))
        return np.where(value <= trials, possible, -np.inf)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.binomial(np.rint(self.trials).astype(np.int64), self.chance))

    def moments(self) -> tuple[Any, Any]:
        return self.trials * self.chance, self.trials * self.chance * (1 - self.chance)


def normal_log_density(value: Any, mean: Any, sd: Any) -> Any:
    log: Any = math.log if isinstance(sd, int | float) else np.log  # A Python number leaves float32 as it is.
    return np.square(value - mean) * (-0.5 / sd**2) - log(sd * math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class Normal(Law):
    """A measurement with errors of one size, `sd`.

    Examples:
        >>> Normal(np.array([0.0, 1.0]), 1.0).log_density(1).round(2)
        array([-1.42, -0.92])
    """

    mean: Any
    sd: Any

    def __post_init__(self) -> None:
        self._require("mean", "a finite number")
        self._require("sd", "above zero")

    def log_density(self, value: float) -> Any:
        return normal_log_density(value, self.mean, self.sd)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.normal(self.mean, self.sd))

    def moments(self) -> tuple[Any, Any]:
        return self.mean, np.square(self.sd)

    def widened(self, variance: float) -> Law:
        return Normal(self.mean, np.sqrt(np.square(self.sd) + variance * np.square(self.mean)))


@dataclass(frozen=True)
class RoundedNormal(Law):
    """A normal number rounded to a count, and zero if it is negative, as in He, Ionides and King (2010).

    Its `sd` may be zero. `floor` is added to every probability, so that no count is impossible.

    Examples:
        >>> np.exp(RoundedNormal(np.array([0.0, 0.5]), np.array([0.0, 2.0])).log_density(0)).round(6)
        array([1. , 0.5])
    """

    mean: Any
    sd: Any
    floor: float = 0.0

    def __post_init__(self) -> None:
        self._require("mean", "a finite number")
        self._require("sd", "zero or more")

    def log_density(self, value: float) -> Any:
        self._require_count(value)
        per_sd = 1 / np.maximum(self.sd, 1e-100)
        low, high = (
            np.where(value > 0, (value - 0.5 - self.mean) * per_sd, -np.inf),
            (value + 0.5 - self.mean) * per_sd,
        )
        # Mirrored into the lower tail, where the difference keeps its precision.
        probability = ndtr(np.minimum(high, -low)) - ndtr(np.minimum(low, -high))
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(probability, 0) + self.floor)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(np.maximum(np.rint(rng.normal(self.mean, self.sd)), 0), np.int64)

    def moments(self) -> tuple[Any, Any]:
        return self.mean, np.square(self.sd) + 1 / 12

    def widened(self, variance: float) -> Law:
        return RoundedNormal(
            self.mean, np.sqrt(np.square(self.sd) + variance * np.square(self.mean)), self.floor
        )


@dataclass(frozen=True)
class LogNormal(Law):
    """A positive measurement, whose logarithm has errors of size `sd`.

    Examples:
        >>> LogNormal(np.array([1.0, 2.0]), 0.5).log_density(1).round(2)
        array([-0.23, -1.19])
    """

    median: Any
    sd: Any

    def __post_init__(self) -> None:
        self._require("median", "zero or more")
        self._require("sd", "above zero")

    def log_density(self, value: float) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            density = normal_log_density(np.log(value), np.log(self.median), self.sd) - np.log(value)
        return np.where(value > 0, density, -np.inf)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.median * np.exp(rng.normal(np.zeros(np.shape(self.median)), self.sd)))

    def moments(self) -> tuple[Any, Any]:
        mean = self.median * np.exp(np.square(self.sd) / 2)
        return mean, np.square(mean) * np.expm1(np.square(self.sd))

    def widened(self, variance: float) -> Law:
        return LogNormal(self.median, np.sqrt(np.square(self.sd) + variance))
