"""The guided particle filter of a declared model, where it is safe and worth its cost.

A small bootstrap filter finds the trajectory roughly, and the Gaussian approximation starts from there. The
guide corrects for its own errors, but where it is far off the corrections are too noisy to use. So the
bootstrap filter stays if a compartment may be empty, since no normal distribution describes a fade-out; and
also unless a trial shows that the guided filter's likelihood is clearly the more precise.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import float32 as f32

from tsafilter.engine import lane_keys
from tsafilter.engine.tracing import PARTICLES
from tsafilter.errors import ModelError
from tsafilter.inference.compiled_process import CompiledProcess, Untraceable
from tsafilter.inference.coordinates import Coordinates
from tsafilter.inference.filtering import advance, first_cloud, particle_filter
from tsafilter.inference.gaussian import Approximation, approximate
from tsafilter.inference.guided_filter import GuidedFilter, Shocks
from tsafilter.inference.observed_process import ObservedProcess
from tsafilter.inference.parameters import SearchSpace
from tsafilter.inference.skeleton import Skeleton
from tsafilter.inference.state_space import Cloud, Parameters, Seed, State, StateSpaceModel, lanes_of
from tsafilter.inference.variables import Variables

_PILOT_PARTICLES = 1000
_TRIAL: dict[str, Any] = {"particles": 256, "filters": 24}
_EMPTY = 0.01
"""A compartment may have faded out if the filter gives that this probability."""
_COST = 2.0
"""Of a guided particle, in bootstrap ones. It is stated and not timed, so that a seed gives one result."""


@dataclass(frozen=True)
class Guidance:
    """The model to filter; what filter that makes, and why; and the approximation, if one could be made."""

    model: StateSpaceModel
    filter: str
    approximation: Approximation | None = None

    def own(self, state: State) -> State:
        """Without what the guide keeps there."""
        added = GuidedFilter.ADDED if isinstance(self.model, GuidedFilter) else ()
        return {name: array for name, array in state.items() if name not in added}


class _Bridge:
    """A generator whose normal draws, one for each walk in each step, add up to a given sum over the row."""

    def __init__(self, rng: Any, given: dict[str, Any]) -> None:
        self._rng, self._steps_left = rng, given["_steps_left"]
        self._waiting = {name: left for name, left in given.items() if name.startswith("_shock_")}
        self.left: dict[str, Any] = {}

    def standard_normal(self, size: Any) -> Any:
        if not self._waiting:
            return self._rng.standard_normal(size)
        left, steps = self._waiting.pop(name := next(iter(self._waiting))), self._steps_left
        drawn = left / steps + np.sqrt(1 - 1 / steps) * self._rng.standard_normal(size)
        self.left[name] = left - drawn
        return drawn

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rng, name)


class _Guidable:
    """Each walk has one shock a row. Its steps within the row are a Brownian bridge to that."""

    def __init__(self, model: CompiledProcess, coordinates: Coordinates) -> None:
        self.model, self.days, self.shock_count = model, model.days, len(model.process.walks)
        self.weigh, self.lumped_variables = model.weigh, coordinates.of

    def start(self, parameters: Parameters, lanes: int, rng: Any, shocks: Shocks | None = None) -> State:
        return self.model.start(parameters, lanes, rng)

    def _step(self, given: dict[str, Any], rng: Any) -> dict[str, Any]:
        bridge = _Bridge(rng, given)
        after = self.model.process.stepped(Variables(given), PARTICLES, given["_length"], bridge)
        return {**after, **bridge.left}

    def move(
        self, state: State, parameters: Parameters, day: int, rng: Any, shocks: Shocks | None = None
    ) -> None:
        count, lanes, firsts = self.shock_count, lanes_of(state), self.model.by_step[1]
        drawn = (shocks or Shocks()).draw(
            np.ones((count, lanes), f32), np.zeros((2, count), f32), lane_keys(rng, lanes)
        )
        sums = {
            f"_shock_{walk}": row * np.sqrt(firsts[day + 1] - firsts[day]) for walk, row in enumerate(drawn)
        }
        self.model.move_by(self._step, state | sums, parameters, day, rng)


def _pilot(model: CompiledProcess, parameters: Parameters, seed: Seed) -> tuple[State, State]:
    """By name and then row, from the eve of the first: the filter's mean, and its probability of zero."""
    means: list[State] = []
    zeros: list[State] = []

    def note(cloud: Cloud) -> None:
        weights = np.exp(cloud.log_weights[0], dtype=float)
        means.append({name: array @ weights for name, array in cloud.state.items()})
        zeros.append({name: (array == 0) @ weights for name, array in cloud.state.items()})

    note(cloud := first_cloud(model, parameters, 1, _PILOT_PARTICLES, seed))
    advance(model, parameters, cloud, seed, [note])
    typical, empty = (
        {name: np.stack([row[name] for row in rows], -1) for name in cloud.state} for rows in (means, zeros)
    )
    return typical, empty


def _fading(model: CompiledProcess, parameters: Parameters, empty: State) -> str | None:
    """A compartment that some rate depends on, and that may be empty after it was not."""
    step = model.stepping(empty, parameters)[0]
    for name in sorted(step.inputs_of(*step.graph.complaints) & set(model.process.initial)):
        if ((empty[name] > _EMPTY) & np.logical_or.accumulate(empty[name] < 0.5, axis=-1)).any():
            return name
    return None


def guidance(model: ObservedProcess, space: SearchSpace, seed: Seed) -> Guidance:
    """For filtering at the values of `space`, or at any near them of its free parameters."""
    if not isinstance(model, CompiledProcess) or hasattr(model.process, "weigh"):
        return Guidance(model, "bootstrap: only Compartments with streams have a skeleton")
    values = {name: float(value) for name, value in space.natural(space.centre).items()}
    typical, empty = _pilot(model, values, (*seed, "pilot"))
    try:
        if name := _fading(model, values, empty):
            return Guidance(model, f"bootstrap: {name} may fade out")
        coordinates = Coordinates(model, values, typical)
        with np.errstate(all="ignore"):
            skeleton = Skeleton(model, coordinates, space, typical)
            found = approximate(skeleton, skeleton.path, space.centre, space.prior_curvature)
        guided = GuidedFilter(_Guidable(model, coordinates), found, space)
        mode = {name: float(value) for name, value in space.natural(found.constants).items()}
        plain, led = (
            particle_filter(each, mode, seed=(*seed, "trial"), **_TRIAL).replicates
            for each in (model, guided)
        )
    except (Untraceable, ModelError, ValueError, NotImplementedError) as error:  # LinAlgError too.
        return Guidance(model, f"bootstrap: there is no Gaussian approximation ({error})")
    # Both are unbiased for the likelihood, so a lower mean of logs betrays rare, huge weights.
    lower = plain.mean() - led.mean() > 2 * np.sqrt((plain.var() + led.var()) / len(led))
    if lower or not _COST * led.var() < plain.var():
        return Guidance(model, "bootstrap: a guide gained too little in a trial", found)
    return Guidance(guided, "guided", found)
