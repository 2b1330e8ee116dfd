"""Parameters to estimate: their scales and priors.

Searches and chains move on an unbounded scale: the log of a positive parameter, and the logit of one that
lies between two ends. A prior's density is carried over to that scale with its Jacobian.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import betaln, expit, log_expit, logit, xlog1py, xlogy

from tsafilter.errors import ModelError
from tsafilter.inference.laws import normal_log_density
from tsafilter.schema import Settings

_PRIOR_FIELDS = {
    "flat": set(),
    "normal": {"mean", "sd"},
    "lognormal": {"median", "sd"},
    "gamma": {"shape", "rate"},
    "beta": {"a", "b"},
    "uniform": {"low", "high"},
}
_NUDGE, _LEAST_PRECISION = 1e-3, 0.25
_RANGES = {"identity": (-np.inf, np.inf), "log": (0.0, np.inf), "logit": (0.0, 1.0)}


class Prior(Settings):
    """What is believed of a parameter before the data.

    Examples:
        >>> Prior.beta(2, 8) == Prior(kind="beta", a=2, b=8)
        True
    """

    kind: Literal["flat", "normal", "lognormal", "gamma", "beta", "uniform"]
    """The family. A flat prior is flat on the parameter's search scale."""
    mean: float | None = None
    """Of a normal prior."""
    median: float | None = Field(None, gt=0)
    """Of a lognormal prior."""
    sd: float | None = Field(None, gt=0)
    """Of a normal prior, or of the logarithm under a lognormal one."""
    shape: float | None = Field(None, gt=0)
    """Of a gamma prior."""
    rate: float | None = Field(None, gt=0)
    """Of a gamma prior, whose mean is shape / rate."""
    a: float | None = Field(None, gt=0)
    """Of a beta prior, whose mean is a / (a + b)."""
    b: float | None = Field(None, gt=0)
    """Of a beta prior."""
    low: float | None = None
    """The lower end of a uniform prior."""
    high: float | None = None
    """The upper end of a uniform prior."""

    @classmethod
    def normal(cls, mean: float, sd: float) -> Self:
        """For a parameter of either sign."""
        return cls(kind="normal", mean=mean, sd=sd)

    @classmethod
    def lognormal(cls, median: float, sd: float) -> Self:
        """For a positive parameter; `sd` is that of its logarithm."""
        return cls(kind="lognormal", median=median, sd=sd)

    @classmethod
    def gamma(cls, shape: float, rate: float) -> Self:
        """For a positive parameter, with the mean `shape` / `rate`."""
        return cls(kind="gamma", shape=shape, rate=rate)

    @classmethod
    def beta(cls, a: float, b: float) -> Self:
        """For a share, with the mean `a` / (`a` + `b`)."""
        return cls(kind="beta", a=a, b=b)

    @classmethod
    def uniform(cls, low: float, high: float) -> Self:
        """For a parameter known only to lie between two values."""
        return cls(kind="uniform", low=low, high=high)

    @model_validator(mode="after")
    def _has_its_own_fields(self) -> Self:
        if set(self.model_dump(exclude_none=True)) - {"kind"} != _PRIOR_FIELDS[self.kind]:
            wanted = " and ".join(sorted(_PRIOR_FIELDS[self.kind])) or "nothing"
            raise ValueError(f"a {self.kind} prior takes {wanted}")
        if self.ends and self.ends[0] >= self.ends[1]:
            raise ValueError("low must be below high")
        return self

    @property
    def ends(self) -> tuple[float, float] | None:
        """Of a prior that has two."""
        given: Any = self
        return {"beta": (0.0, 1.0), "uniform": (given.low, given.high)}.get(self.kind)

    def log_density(self, x: Any) -> Any:
        """At a number or an array."""
        # Written out: scipy.stats costs more per call than a day of the filter.
        given: Any = self
        match self.kind:
            case "gamma":
                constant = given.shape * math.log(given.rate) - math.lgamma(given.shape)
                return constant + (given.shape - 1) * np.log(x) - given.rate * x
            case "normal":
                return normal_log_density(x, given.mean, given.sd)
            case "lognormal":
                return normal_log_density(np.log(x), math.log(given.median), given.sd) - np.log(x)
            case "beta":
                return xlogy(given.a - 1, x) + xlog1py(given.b - 1, -x) - betaln(given.a, given.b)
            case "uniform":
                return np.where(
                    (given.low <= x) & (x <= given.high), -math.log(given.high - given.low), -np.inf
                )
        return 0.0


class Parameter(Settings):
    """A starting value, and how to search from it.

    Examples:
        >>> reporting = Parameter(value=0.5, prior=Prior.beta(2, 2))
    """

    value: float
    """Where searches start; if fixed, the value."""
    fixed: bool = False
    """Whether to hold it at its value."""
    prior: Prior = Prior(kind="flat")
    """Its prior."""
    scale: Literal["identity", "log", "logit"] = "log"
    """The unbounded scale of searches. With a beta or uniform prior it is the logit between its ends."""
    step: float = Field(0.02, ge=0)
    """The sd of IF2's first perturbation on each row, on the search scale."""
    scatter: float = Field(0.3, ge=0)
    """The sd of the starts around the value, on the search scale."""
    initial: bool = False
    """Whether it shapes only the first state. IF2 then perturbs it once a pass, so give it a larger step."""

    @model_validator(mode="after")
    def _suits_its_scale(self) -> Self:
        low, high = self._range
        if not low <= self.value <= high:
            raise ValueError(f"value must lie between {low:g} and {high:g}")
        if not self.fixed and self.value in (low, high):
            raise ValueError(f"a search cannot start from {self.value:g}; move it, or set fixed = true")
        if self.scale == "identity" and self.prior.kind in ("lognormal", "gamma"):
            raise ValueError("this parameter can be negative, so its prior must be normal, uniform or flat")
        return self

    @property
    def _range(self) -> tuple[float, float]:
        return self.prior.ends or _RANGES[self.scale]

    def unbounded(self, value: Any) -> Any:
        """A value on the search scale."""
        low, high = self._range
        if high < np.inf:
            return logit((value - low) / (high - low))
        return np.asarray(value) if low < 0 else np.log(value)

    def natural(self, unbounded: Any) -> Any:
        """The inverse of `unbounded`."""
        low, high = self._range
        if high < np.inf:
            return low + (high - low) * expit(unbounded)
        return np.asarray(unbounded) if low < 0 else np.exp(unbounded)

    def log_prior(self, unbounded: Any) -> Any:
        """The prior density on the search scale."""
        low, high = self._range
        if self.prior.kind == "flat":
            return 0.0
        if high < np.inf:
            unbounded = np.asarray(unbounded, float)  # In float32 the ends are reached too soon.
            stretch = math.log(high - low) + log_expit(unbounded) + log_expit(-unbounded)
        elif self.prior.kind == "lognormal":
            return normal_log_density(unbounded, math.log(self.prior.median or 1), self.prior.sd)
        else:
            stretch = 0.0 if low < 0 else unbounded
        return self.prior.log_density(self.natural(unbounded)) + stretch


def as_parameter(name: str, given: Any) -> Parameter:
    if isinstance(given, Parameter):
        return given
    if not isinstance(given, int | float | np.number) or not np.isfinite(given):
        raise ModelError(f"The parameter {name!r} is {given!r}. It must be a number or a Parameter.")
    return Parameter(value=float(given), fixed=True, scale="identity")


class SearchSpace:
    """The free parameters as the rows of an unbounded array."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self.free = {name: parameter for name, parameter in parameters.items() if not parameter.fixed}
        self.fixed = {name: parameter.value for name, parameter in parameters.items() if parameter.fixed}

    @classmethod
    def to_estimate(cls, parameters: Mapping[str, Parameter]) -> Self:
        if not (space := cls(parameters)).free:
            raise ModelError("There is nothing to estimate. Give some parameter as Parameter(value=...).")
        return space

    def column(self, attribute: str) -> np.ndarray:
        return np.array([getattr(parameter, attribute) for parameter in self.free.values()]).reshape(-1, 1)

    @property
    def centre(self) -> np.ndarray:
        """The given values."""
        return np.array([parameter.unbounded(parameter.value) for parameter in self.free.values()], float)

    def starts(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The given values first, then points scattered around them."""
        noise = rng.standard_normal((len(self.free), count)) * (np.arange(count) > 0)
        return self.centre.reshape(-1, 1) + self.column("scatter") * noise

    def natural_rows(self, points: np.ndarray) -> list[Any]:
        return [parameter.natural(row) for parameter, row in zip(self.free.values(), points, strict=True)]

    def named(self, natural_rows: Iterable[Any]) -> dict[str, Any]:
        return self.fixed | dict(zip(self.free, natural_rows, strict=True))

    def natural(self, points: np.ndarray) -> dict[str, Any]:
        return self.named(self.natural_rows(points))

    def prior_curvature(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log prior's gradient, and its precision, kept from zero so that Newton's steps are finite."""
        gradient, precision = np.zeros((2, len(point)))
        for row, parameter in enumerate(self.free.values()):
            low, here, high = np.broadcast_to(parameter.log_prior(point[row] + _NUDGE * np.arange(-1, 2)), 3)
            gradient[row], precision[row] = (high - low) / (2 * _NUDGE), (2 * here - low - high) / _NUDGE**2
        return gradient, np.diag(np.maximum(precision, _LEAST_PRECISION))

    def log_prior(self, points: np.ndarray) -> Any:
        return sum(
            parameter.log_prior(row) for parameter, row in zip(self.free.values(), points, strict=True)
        )
