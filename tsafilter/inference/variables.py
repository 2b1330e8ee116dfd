"""What a modeller's functions are given: everything that has a name, as attributes of one object."""

from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy import float64 as f64

from tsafilter.engine.tracing import PARTICLES, Traced
from tsafilter.errors import ModelError

LARGEST, SMALLEST = float(np.finfo(float).max), float(np.finfo(float).tiny)


class OutOfRange(ModelError):
    """A rate or an argument of a distribution has a value that it cannot take."""


class Variables:
    """The state, the parameters, the covariates and `time`, by name: `x.S`, `x.beta` or `x["S"]`.

    Each is a number, or an array whose last axis runs over particles. Counts come as floats, so that a
    product of two cannot overflow.

    Args:
        *sources: Mappings to look in, in order.

    Examples:
        >>> x = Variables({"S": np.array([990, 980])}, {"beta": 0.5})
        >>> x.beta * x["S"]
        array([495., 490.])
    """

    def __init__(self, *sources: Mapping[str, Any]) -> None:
        self._sources = sources

    def __getitem__(self, name: str) -> Any:
        for source in self._sources:
            if name in source:
                value = source[name]
                return value.astype(float) if getattr(value, "dtype", np.dtype(float)).kind in "iu" else value
        known = sorted({key for source in self._sources for key in source if not key.startswith("_")})
        guess = "".join(f" Did you mean {near!r}?" for near in get_close_matches(name, known, 1))
        raise ModelError(f"The model uses {name!r}, but here it has only {', '.join(known)}.{guess}")

    def beside(self, **more: Any) -> "Variables":
        """With some more."""
        return Variables(more, *self._sources)

    def or_else(self, **more: Any) -> "Variables":
        """With some more, unless their names are taken."""
        return Variables(*self._sources, more)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]


Quantity = float | str | Sequence[float] | Callable[[Variables], Any]
"""A number, a list with a number for each stratum, the name of a variable, or a function of them all."""


def evaluate(quantity: Any, x: Variables) -> Any:
    if isinstance(quantity, str):
        return x[quantity]
    if callable(quantity):
        return quantity(x)
    return np.reshape(quantity, (-1, 1)) if np.ndim(quantity) else quantity


def shaped(value: Any, shape: tuple[int, ...], what: str) -> Any:
    """`value` for every particle, or an error that says what it should have been."""
    if value is None:
        raise ModelError(f"{what} is None. Does its function lack a `return`?")
    if isinstance(value, Traced):
        return value.for_each_particle(shape[:-1])
    if shape[-1] is PARTICLES:
        return np.broadcast_to(np.asarray(value, float), (*shape[:-1], 1))
    try:
        return np.broadcast_to(np.asarray(value, float), shape)
    except (TypeError, ValueError):
        axes = "strata and particles" if len(shape) > 1 else "particles; sum strata with .sum(axis=0)"
        found = f"shape {value.shape}" if isinstance(value, np.ndarray) else f"type {type(value).__name__}"
        raise ModelError(f"{what} has {found}. It must be a number, or fit {shape}: {axes}.") from None


def require(value: Any, least: float, most: float, complaint: Callable[[float], str]) -> None:
    """Complain of a value outside these bounds: now, or if it is traced, when the program meets one."""
    if isinstance(value, Traced):
        value.require(least, most, complaint)
    elif (
        wrong := np.extract(~(np.greater_equal(value, f64(least)) & np.less_equal(value, f64(most))), value)
    ).size:
        raise OutOfRange(complaint(wrong[0]))


def not_negative(value: Any, shape: tuple[int, ...], what: str) -> Any:
    values = shaped(value, shape, what)
    require(
        value, 0, LARGEST, lambda wrong: f"{what} is {wrong:g}. It must be a finite number, zero or more."
    )
    return values
