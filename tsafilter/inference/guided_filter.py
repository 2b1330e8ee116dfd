"""The guided particle filter (the ψ-auxiliary filter of Guarniero, Johansen and Lee, arXiv:1511.06286).

A Gaussian approximation says how likely all the later data are from any state. Each day's shocks are drawn
from their own distribution times that likelihood, so a particle jumps on the day that the data will want a
jump. Weights make up for both the draw and the look-ahead, and so the likelihood and the trajectories'
distribution are the model's own, however rough the approximation. A good one leaves the weights nearly equal.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy import float32 as f32

from tsafilter.engine.compiler import compiled_for_views
from tsafilter.engine.simd_math import exp, larger, log
from tsafilter.engine.streams import normal, random_bits, uniform
from tsafilter.engine.vectors import WIDTH, load, sqrt, store, where, zeros
from tsafilter.inference.gaussian import Approximation
from tsafilter.inference.parameters import SearchSpace
from tsafilter.inference.state_space import Parameters, State

LOOK_AHEAD = 0.5
"""The power to which the approximation's likelihood of the later data is raised. A guide that is too sure of
itself starves the trajectories that it underrates: see reports/transmission.md."""


@compiled_for_views
def _draw(shocks: np.ndarray, sds: np.ndarray, tails: np.ndarray, links: np.ndarray, keys: np.ndarray) -> Any:
    """A shock e comes from its prior times exp(pull × e - curvature × e² / 2). Its row holds the pull."""
    log_ratios = np.empty(shocks.shape[1], f32)
    for lane in range(0, len(log_ratios), WIDTH):
        total = zeros(f32)
        for row in range(len(shocks)):
            rare, widening, curvature = tails[0, row], tails[1, row], links[row, row]
            pull, variance = load(shocks, (row, lane)), load(sds, (row, lane)) * load(sds, (row, lane))
            for earlier in range(row if curvature else 0):
                pull += links[row, earlier] * load(shocks, (earlier, lane))
            narrowing = 1 / (1 + curvature * variance)
            left = variance * narrowing
            log_mass = 0.5 * (log(narrowing) + pull * pull * left)
            if rare:
                narrowing = 1 / (1 + curvature * widening * variance)
                wide = widening * variance * narrowing
                usual = log_mass + np.log(1 - rare)
                jump = 0.5 * (log(narrowing) + pull * pull * wide) + np.log(rare)
                most = larger(usual, jump)
                odds, rest = exp(larger(jump - most, -40)), exp(larger(usual - most, -40))
                # The stepper counts up from zero with the same keys.
                left = where(
                    uniform(random_bits(keys, lane, -2 - 2 * row)) * (odds + rest) < odds, wide, left
                )
                log_mass = most + log(odds + rest)
            shock = pull * left + sqrt(left) * normal(random_bits(keys, lane, -1 - 2 * row))
            store(shocks, (row, lane), shock)
            total += log_mass + shock * (0.5 * curvature * shock - pull)
        store(log_ratios, lane, total)
    return log_ratios


@dataclass
class Shocks:
    """Draws one day's shocks. As made with no arguments, from their own distributions.

    Attributes:
        log_ratio: After a draw, the log of its own density over that with which it was drawn.

    Examples:
        >>> from tsafilter.engine import generator, lane_keys
        >>> sds, no_tails = np.full((1, 9000), 2, f32), np.zeros((2, 1), f32)
        >>> round(float(Shocks().draw(sds, no_tails, lane_keys(generator(1), 9000)).std()), 1)
        2.0
    """

    _pulls: np.ndarray | None = None
    _links: np.ndarray | None = None
    log_ratio: Any = 0.0

    def draw(self, sds: np.ndarray, tails: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Normal shocks, but for rare wider ones.

        Args:
            sds: float32, (shocks, particles).
            tails: float32, (2, shocks): the chance of a rare shock, and its variance over the usual one.
            keys: From `tsafilter.engine.lane_keys`.
        """
        count = len(sds)
        shocks = np.zeros(sds.shape, f32) if self._pulls is None else self._pulls[:count].copy()
        links = np.zeros((count, count), f32) if self._links is None else self._links
        self.log_ratio = _draw(shocks, sds, tails, links, keys)
        return shocks


class Guidable(Protocol):
    """A `StateSpaceModel` whose shocks are the first terms of its approximation, in the same order."""

    @property
    def days(self) -> int: ...

    @property
    def shock_count(self) -> int: ...

    def start(self, parameters: Parameters, lanes: int, rng: Any, shocks: Shocks | None = None) -> State: ...

    def move(
        self, state: State, parameters: Parameters, day: int, rng: Any, shocks: Shocks | None = None
    ) -> None: ...

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any: ...

    def lumped_variables(self, state: State) -> np.ndarray:
        """(variables, particles)."""


def _twists(approximation: Approximation, count: int) -> tuple[np.ndarray, np.ndarray]:
    """What the later data say of each shock, given those before it: the approximation less its own prior."""
    root = np.linalg.cholesky(approximation.spreads[:, :count, :count])
    sds = np.diagonal(root, axis1=1, axis2=2)
    weights = np.linalg.inv(root) / sds[..., None]
    curvatures = np.maximum(sds**-2 - 1 / approximation.allowed[:, :count], 1e-6)
    links = -np.tril(weights, -1) + curvatures[..., None] * np.eye(count)
    return (weights @ approximation.pulls[:, :count]).astype(f32), links.astype(f32)


class GuidedFilter:
    """The model, to be filtered from `first_day` on with an approximation whose constants are `space`'s."""

    ADDED = ("steering", "pulls")
    """To the model's state."""

    def __init__(
        self,
        model: Guidable,
        approximation: Approximation,
        space: SearchSpace,
        first_day: int = 0,
        look_ahead: float = LOOK_AHEAD,
    ) -> None:
        self.model, self.days, self._space, self._eve = model, model.days, space, first_day - 1
        constants = np.tile(approximation.constants, (len(approximation.mode), 1))
        self._modes = np.c_[approximation.mode, constants][..., None].astype(f32)
        self._future = (-look_ahead * approximation.future / 2).astype(f32)
        self._pulls, self._links = (
            f32(look_ahead) * part for part in _twists(approximation, model.shock_count)
        )

    def _setting(self, state: State | None, parameters: Parameters, day: int, lanes: int) -> np.ndarray:
        mode = self._modes[max(day - self._eve, 0)]
        setting, size = np.empty((len(mode) + 1, lanes), f32), len(mode) - len(self._space.free)
        variables = mode[:size] if state is None else self.model.lumped_variables(state)
        np.subtract(variables, mode[:size], out=setting[:size])
        for row, (name, parameter) in enumerate(self._space.free.items(), size):
            setting[row] = parameter.unbounded(parameters[name]) - mode[row]
        setting[-1] = 1
        return setting

    def start(self, parameters: Parameters, lanes: int, rng: np.random.Generator) -> State:
        shocks = Shocks(self._pulls[0] @ self._setting(None, parameters, -1, lanes), self._links[0])
        state = self.model.start(parameters, lanes, rng, shocks)
        # What the weights have been given beyond the model's own, and what the day adds to them.
        steering = np.zeros((2, lanes), f32)
        steering[0] -= shocks.log_ratio
        return state | {"steering": steering, "pulls": np.zeros((self.model.shock_count, lanes), f32)}

    def move(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        (given, added), row = state["steering"], day - self._eve
        if row == 1:
            state["pulls"] = self._pulls[row] @ self._setting(state, parameters, day - 1, len(given))
        self.model.move(state, parameters, day, rng, shocks := Shocks(state["pulls"], self._links[row]))
        setting = self._setting(state, parameters, day, len(given))
        foreseen = np.einsum("ij,ij->j", setting, self._future[row] @ setting)
        added[:] = foreseen - given + shocks.log_ratio
        given[:] = foreseen
        if day + 1 < self.days:
            np.matmul(self._pulls[row + 1], setting, out=state["pulls"])

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any:
        return self.model.weigh(state, parameters, day) + state["steering"][1]
