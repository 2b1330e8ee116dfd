"""Yang's Algorithm 1: stochastic paths from one case, kept while they follow the census closely."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.errors import InputError
from tsafilter.inference.state_space import State, select
from tsafilter.paper_models.compartments import ICU, E
from tsafilter.paper_models.history import History
from tsafilter.paper_models.least_squares import has_icu, weighted
from tsafilter.paper_models.rates import DRAWN, point_draws, random_draws
from tsafilter.paper_models.settings import Weights
from tsafilter.parallel.workers import Progress
from tsafilter.scenario_sets.scenario_set import RECENT, RECENT_DAYS, side_by_side

_FIRST_BATCH, _LARGEST_BATCH = 4096, 65_536
_MOST_TRIES_A_PATH = 5000
_KEPT = ("counts", "misfit", *DRAWN, *(f"recent_{name}" for name in RECENT))


@dataclass(frozen=True)
class Sampler:
    """target: the census to follow, by day; NaN where unknown. r_squared: 0 keeps all that do not die out."""

    history: History
    observed: pd.DataFrame
    target: np.ndarray
    r_squared: float
    weights: Weights
    count: int
    seed: int

    def _allowed_errors(self) -> np.ndarray:
        """By day, the squared error that would bring R² too low at the end of that day's block."""
        dates = self.history.dates
        allowed = np.full(len(dates), np.inf)
        ends = [dates.index(block.start) for block in self.history.model.blocks[1:] if block.start in dates]
        for first, stop in zip([0, *ends], [*ends, len(dates)], strict=True):
            known = self.target[:stop][np.isfinite(self.target[:stop])]
            if self.r_squared and len(known) > 1 and known.var() > 0:
                allowed[first:stop] = (1 - self.r_squared) * known.var() * len(known)
        return allowed

    def _run(self, state: State, allowed: np.ndarray, rng: np.random.Generator | None) -> State | None:
        with_icu, size = has_icu(self.history.model, self.observed), len(state["census"])
        terms = weighted(self.observed, self.weights, with_icu)
        seen = {name: terms[name].to_numpy() for name in terms if not name.startswith("deaths")}
        state |= {"error": np.zeros(size), "misfit": np.zeros(size)}
        for day, target in enumerate(self.target):
            if np.isfinite(target):
                state["error"] += (state["census"] - target) ** 2
            going = (state["error"] <= allowed[day]) & state["counts"][E : ICU + 1].any(axis=(0, 1))
            if not going.any():
                return None
            if not going.all():
                state = select(state, np.flatnonzero(going))
            morning = {name: state[name] for name in ("census", "icu_census")}
            self.history.advance(state, day, state, rng)
            own = weighted(state | morning, self.weights, with_icu)
            for name, values in seen.items():
                if np.isfinite(values[day]):
                    state["misfit"] += (own[name] - values[day]) ** 2
            if day >= len(self.target) - RECENT_DAYS:
                for name in RECENT:
                    earlier = state.get(f"recent_{name}", np.zeros((RECENT_DAYS, len(state[name]))))
                    state[f"recent_{name}"] = np.vstack([earlier[1:], state[name]])
        return {name: state[name] for name in _KEPT}

    def point(self) -> State:
        draws = {name: np.array([value]) for name, value in point_draws(self.history.model).items()}
        end = self._run(
            self.history.first_case(1, np.float64) | draws, np.full(len(self.target), np.inf), None
        )
        assert end is not None  # Fractions of people never die out.
        return end

    def half(self, split: str, threads: int, progress: Progress) -> State:
        allowed, rng = self._allowed_errors(), generator(self.seed, "paths", split)
        kept: list[State] = []
        found = tried = 0
        while found < self.count:
            if tried > _MOST_TRIES_A_PATH * (found + 20):
                raise InputError(
                    f"Only {found} of {tried:,} random paths follow the census with an R² of "
                    f"{self.r_squared:g}. Lower r_squared in the config, or check the fit's [[blocks]]."
                )
            wanted = 1.1 * (self.count - found) * (tried + 1) / (found + 1)
            size = int(np.clip(wanted, _FIRST_BATCH, _LARGEST_BATCH))
            start = self.history.first_case(size, np.int32) | random_draws(self.history.model, size, rng)
            tried += size
            if (end := self._run(start, allowed, rng)) is not None:
                kept.append(end)
                found += len(end["misfit"])
                progress(len(end["misfit"]) / self.count)
        return select(side_by_side(kept), np.arange(self.count))
