"""Compartment models, from rates written as formulas.

In a step of length h, a person leaves a compartment with probability 1 − exp(−h × the sum of its rates), and
takes each way out in proportion to its rate. This is the Euler-multinomial scheme, and with gamma white noise
on the rates it is that of He, Ionides and King (2010). See pomp's `reulermultinom` and `rgammawn`.

`Compartments.stepped` is the only statement of that step. Called on arrays, it is the step in NumPy. Called
on traced arrays, it gives the compiled step. With means in the place of draws, it is the skeleton.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from tsafilter.engine import lane_keys
from tsafilter.engine.binomial import binomial
from tsafilter.errors import ModelError
from tsafilter.inference.laws import Law
from tsafilter.inference.state_space import State, lanes_of
from tsafilter.inference.variables import (
    SMALLEST,
    OutOfRange,
    Quantity,
    Variables,
    evaluate,
    not_negative,
    shaped,
)
from tsafilter.inference.walks import Diffusion, RandomWalk

_MOST_PEOPLE = np.iinfo(np.int32).max
_LEAST_NOISE = 1e-12
"""The variance of a noise over one step that stands for none."""


@dataclass(frozen=True)
class Transition:
    """A way from one compartment to another.

    Args:
        source: None for births or arrivals.
        target: None for deaths or departures.
        rate: For each person in `source`, in a unit of time. With no source, people in a unit of time.
        into: By stratum, the one in which its people arrive. Strata that it leaves out do not take this way.
            By default everyone stays in their stratum.

    Examples:
        >>> infections = Transition("S", "I", lambda x: x.beta * x.I / x.N)
        >>> ageing = Transition("S", "S", 1 / 15, into={"children": "adults"})
    """

    source: str | None
    target: str | None
    rate: Quantity
    into: Mapping[str, str] | None = None


class Compartments:
    """People in compartments, and the transitions between them.

    The state has each compartment, each walk, and under each transition's name the number of people who
    took it since the row of data before. Rates also find the length of the present step, in `x.dt`.

    Args:
        initial: By compartment, its people at the start, rounded; or the distribution of that number, such as
            `Poisson(5)`. Each may use those before it.
        transitions: By name.
        step: The longest step, in the unit of time of the rates. A shorter one is nearer to continuous time.
        walks: By name, a `RandomWalk` or `Diffusion`. They are shared by all strata.
        strata: Names, such as of age groups. Compartments and transitions then have the shape
            (strata, particles), so `contacts @ x.I` mixes them.
        noise: By name, the intensity σ of a gamma white noise, which all strata share. In each step the
            variable of that name is drawn afresh, with mean 1 and variance σ² / `x.dt`. Multiply rates by it.

    Examples:
        >>> sir = Compartments(
        ...     initial={"S": 990, "I": 10, "R": 0},
        ...     transitions={
        ...         "infections": Transition("S", "I", lambda x: x.beta * x.weather * x.I / 1000),
        ...         "recoveries": Transition("I", "R", "gamma"),
        ...     },
        ...     step=0.1,
        ...     noise={"weather": 0.05},
        ... )
        >>> sir.names
        ['S', 'I', 'R', 'infections', 'recoveries']
    """

    def __init__(
        self,
        initial: Mapping[str, Quantity | Law],
        transitions: Mapping[str, Transition],
        step: float,
        *,
        walks: Mapping[str, RandomWalk | Diffusion] | None = None,
        strata: Sequence[str] = (),
        noise: Mapping[str, Quantity] | None = None,
    ) -> None:
        self.initial, self.transitions, self.step = dict(initial), dict(transitions), step
        self.walks, self.strata, self.noise = dict(walks or {}), tuple(strata), dict(noise or {})
        self._check()
        self._exits: dict[str, list[str]] = {}
        for name, way in self.transitions.items():
            if way.source is not None:
                self._exits.setdefault(way.source, []).append(name)

    @property
    def names(self) -> list[str]:
        """Of everything in the state."""
        return [*self.initial, *self.transitions, *self.walks]

    def _check(self) -> None:
        if not self.step > 0:
            raise ModelError(f"The step is {self.step!r}. It must be above zero.")
        for name, way in self.transitions.items():
            if not isinstance(way, Transition):
                raise ModelError(f"The transition {name!r} must be a Transition(source, target, rate).")
            if unknown := {way.source, way.target} - {None, *self.initial}:
                raise ModelError(
                    f"The transition {name!r} names {unknown.pop()!r}, which is not among the compartments "
                    f"{', '.join(self.initial)}. Add it to `initial`."
                )
            if way.into and (strange := {*way.into, *way.into.values()} - set(self.strata)):
                raise ModelError(
                    f"The transition {name!r} names the stratum {strange.pop()!r}. Add it to `strata`."
                )
            if way.source == way.target and not (way.source and way.into):
                raise ModelError(
                    f"The transition {name!r} must lead to another compartment, or `into` another stratum."
                )
        if not (self.transitions or self.walks):
            raise ModelError("Nothing moves in the model. Give it a transition or a walk.")

    def _shape(self, lanes: int) -> tuple[int, ...]:
        return (len(self.strata), lanes) if self.strata else (lanes,)

    def start(self, known: Mapping[str, Any], lanes: int, rng: np.random.Generator | None = None) -> State:
        """The first state. `known` has the parameters, the covariates and the time."""

        def realised(name: str, value: Any, shape: tuple[int, ...]) -> Any:
            if isinstance(value, Law):
                if rng is None:
                    raise ModelError(f"{name!r} starts at random, so `start` needs a generator.")
                value = _drawn(value, shape, rng)
            return value if name in self.walks or value is None else np.rint(value)

        state = self.started(known, lanes, realised)
        for name in self.initial:
            if (most := state[name].max()) > _MOST_PEOPLE:
                raise ModelError(f"{name!r} starts with {most:g} people; the most is {_MOST_PEOPLE:,}.")
        return self._typed(state)

    def started(self, known: Mapping[str, Any], lanes: int, realised: Callable[..., Any]) -> State:
        """The first state as floats. `realised(name, value, shape)` turns a distribution into numbers."""
        state: State = {}
        x, shape = Variables(state, known), self._shape(lanes)
        for name, walk in self.walks.items():
            checked = shaped if isinstance(walk, Diffusion) else not_negative
            first = realised(name, evaluate(walk.start, x), (lanes,))
            state[name] = checked(first, (lanes,), f"The start of {name!r}")
        for name, people in self.initial.items():
            count = realised(name, evaluate(people, x), shape)
            state[name] = not_negative(count, shape, f"The initial number in {name!r}")
        return state | {name: np.zeros(shape) for name in self.transitions}

    def _typed(self, state: State) -> State:
        return {
            name: np.array(array, float if name in self.walks else np.int32) for name, array in state.items()
        }

    def stepped(self, x: Variables, lanes: int, length: Any, rng: Any) -> dict[str, Any]:
        """The state one step later, as floats. `x` has the state, and all else that is known at its time."""
        shape, x = self._shape(lanes), x.or_else(dt=length)
        for name, intensity in self.noise.items():
            sd = not_negative(evaluate(intensity, x), (lanes,), f"The intensity of {name!r}")
            variance = np.maximum(sd * sd / length, _LEAST_NOISE)
            x = x.beside(**{name: variance * rng.standard_gamma(1 / variance)})
        hazards = {}
        for name, way in self.transitions.items():
            hazards[name] = length * not_negative(evaluate(way.rate, x), shape, f"The rate of {name!r}")
            if way.into:
                hazards[name] = hazards[name] * self._routes(way.into).sum(axis=0)[:, None]
        after = {name: walk.moved(name, x, length, rng) for name, walk in self.walks.items()}
        after |= {name: x[name] for name in self.initial}
        moves = {name: rng.poisson(hazards[name]) for name, way in self.transitions.items() if not way.source}
        for source, ways in self._exits.items():
            still_open = list(accumulate(hazards[way] for way in reversed(ways)))[::-1]
            leaving = rng.binomial(after[source], -np.expm1(-still_open[0]))
            after[source] = after[source] - leaving
            for name, total in zip(ways[:-1], still_open, strict=False):
                moves[name] = rng.binomial(leaving, hazards[name] / np.maximum(total, SMALLEST))
                leaving = leaving - moves[name]
            moves[ways[-1]] = leaving
        for name, way in self.transitions.items():
            after[name] = x[name] + moves[name]
            if way.target:
                arrivals = self._routes(way.into) @ moves[name] if way.into else moves[name]
                after[way.target] = after[way.target] + arrivals
        return after

    def _routes(self, into: Mapping[str, str]) -> np.ndarray:
        """One where the column's stratum leads into the row's."""
        return np.array(
            [[into.get(source) == target for source in self.strata] for target in self.strata], float
        )

    def steps(self, first: float, last: float) -> tuple[np.ndarray, float]:
        """The times at which equal steps begin between two times, and their length."""
        count = math.ceil((last - first) / self.step - 1e-6)
        length = (last - first) / max(count, 1)
        return first + length * np.arange(count), length

    def advance(
        self,
        state: State,
        known: Callable[[float], Mapping[str, Any]],
        first: float,
        last: float,
        rng: np.random.Generator,
    ) -> None:
        """Move the state from one time to another, with the rates in NumPy. `known` is given the time."""
        lanes, (times, length) = lanes_of(state), self.steps(first, last)
        moving = {name: state[name] for name in self.names}
        moving |= {name: np.zeros(self._shape(lanes)) for name in self.transitions}
        for time in times.tolist():
            try:
                moving = self.stepped(
                    Variables(moving, state, known(time)), lanes, length, _FastBinomials(rng)
                )
            except OutOfRange as error:
                error.args = (f"At time {time:g}: {error}",)
                raise
        state |= self._typed(moving)


class _FastBinomials:
    """A generator whose binomial draws are the engine's."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def binomial(self, n: np.ndarray, p: np.ndarray) -> np.ndarray:
        return binomial(n.ravel(), p.ravel(), lane_keys(self._rng, n.size)).reshape(n.shape)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rng, name)


def _drawn(law: Any, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """One draw for each particle, also where the distribution's arguments are plain numbers."""
    if is_dataclass(law):
        first = fields(law)[0].name
        law = replace(
            law, **{first: shaped(getattr(law, first), shape, f"The {first} of {type(law).__name__}")}
        )  # type: ignore[type-var]
    if np.shape(drawn := law.sample(rng)) != shape:
        raise ModelError(f"{type(law).__name__} gave draws of shape {np.shape(drawn)}. It must give {shape}.")
    return np.asarray(drawn)
