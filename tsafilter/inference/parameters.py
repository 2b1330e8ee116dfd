"""Parameters to estimate: their scales and priors."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit, logit

from tsafilter.schema import Settings

_PRIOR_FIELDS = {
    "flat": set(),
    "normal": {"mean", "sd"},
    "lognormal": {"median", "sd"},
    "gamma": {"shape", "rate"},
}


def _normal_log_density(x: Any, mean: float, sd: Any) -> Any:
    return np.square(x - mean) * (-0.5 / sd**2) - math.log(sd * math.sqrt(2 * math.pi))


class Prior(Settings):
    """normal(mean, sd), lognormal(median, sd of the log), gamma(shape, rate), or flat."""

    kind: Literal["flat", "normal", "lognormal", "gamma"]
    mean: float | None = None
    median: float | None = Field(None, gt=0)
    sd: float | None = Field(None, gt=0)
    shape: float | None = Field(None, gt=0)
    rate: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _has_its_own_fields(self) -> Self:
        if set(self.model_dump(exclude_none=True)) - {"kind"} != _PRIOR_FIELDS[self.kind]:
            wanted = " and ".join(sorted(_PRIOR_FIELDS[self.kind])) or "nothing"
            raise ValueError(f"a {self.kind} prior takes {wanted}")
        return self

    def log_density(self, x: Any) -> Any:
        # Written out: scipy.stats costs more per call than a day of the filter.
        given: Any = self
        if self.kind == "gamma":
            constant = given.shape * math.log(given.rate) - math.lgamma(given.shape)
            return constant + (given.shape - 1) * np.log(x) - given.rate * x
        if self.kind == "flat":
            return 0.0
        if self.kind == "normal":
            return _normal_log_density(x, given.mean, given.sd)
        return _normal_log_density(np.log(x), math.log(given.median), given.sd) - np.log(x)


class Parameter(Settings):
    """A starting value and how to search from it.

    scale: the search runs on this unbounded scale; `step` and `scatter` are on it too.
    step: the sd of IF2's first daily perturbation. scatter: the sd of the starts around `value`.
    initial: it shapes only the first state, so IF2 perturbs it once a pass.
    """

    value: float
    fixed: bool = False
    prior: Prior = Prior(kind="flat")
    scale: Literal["identity", "log", "logit"] = "log"
    step: float = Field(0.02, ge=0)
    scatter: float = Field(0.3, ge=0)
    initial: bool = False

    @model_validator(mode="after")
    def _suits_its_scale(self) -> Self:
        low, high = {"identity": (-np.inf, np.inf), "log": (0, np.inf), "logit": (0, 1)}[self.scale]
        if not low <= self.value <= high:
            raise ValueError(f"value must lie between {low} and {high}")
        if not self.fixed and self.value in (low, high):
            raise ValueError(f"a search cannot start from {self.value:g}; move it, or set fixed = true")
        if self.scale == "identity" and self.prior.kind in ("lognormal", "gamma"):
            raise ValueError("this parameter can be negative, so its prior must be normal or flat")
        return self

    def unbounded(self, value: Any) -> Any:
        return {"identity": np.asarray, "log": np.log, "logit": logit}[self.scale](value)

    def natural(self, unbounded: Any) -> Any:
        return {"identity": np.asarray, "log": np.exp, "logit": expit}[self.scale](unbounded)

    def log_prior(self, unbounded: Any) -> Any:
        """The prior density on the search scale. A flat prior is flat on that scale."""
        if self.prior.kind == "flat":
            return 0.0
        if self.prior.kind == "lognormal" and self.scale == "log":
            return _normal_log_density(unbounded, math.log(self.prior.median or 1), self.prior.sd)
        value = self.natural(unbounded)
        if self.scale == "identity":
            return self.prior.log_density(value)
        stretch = unbounded if self.scale == "log" else np.log(value * (1 - value))
        return self.prior.log_density(value) + stretch


class SearchSpace:
    """The free parameters as the rows of an unbounded array."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self.free = {name: parameter for name, parameter in parameters.items() if not parameter.fixed}
        self.fixed = {name: parameter.value for name, parameter in parameters.items() if parameter.fixed}

    def column(self, attribute: str) -> np.ndarray:
        return np.array([getattr(parameter, attribute) for parameter in self.free.values()]).reshape(-1, 1)

    def starts(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The given values first, then points scattered around them."""
        centre = np.array([parameter.unbounded(parameter.value) for parameter in self.free.values()])
        noise = rng.standard_normal((len(self.free), count)) * (np.arange(count) > 0)
        return centre.reshape(-1, 1) + self.column("scatter") * noise

    def natural_rows(self, points: np.ndarray) -> list[Any]:
        return [parameter.natural(row) for parameter, row in zip(self.free.values(), points, strict=True)]

    def named(self, natural_rows: Iterable[Any]) -> dict[str, Any]:
        return self.fixed | dict(zip(self.free, natural_rows, strict=True))

    def natural(self, points: np.ndarray) -> dict[str, Any]:
        return self.named(self.natural_rows(points))

    def log_prior(self, points: np.ndarray) -> Any:
        return sum(
            parameter.log_prior(row) for parameter, row in zip(self.free.values(), points, strict=True)
        )
