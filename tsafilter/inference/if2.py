"""Iterated filtering (IF2: Ionides, Nguyen, Atchadé, Stoev and King, 2015), from several starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsafilter.engine import generator
from tsafilter.engine.streams import normals
from tsafilter.inference.filtering import (
    Engine,
    Spread,
    advance,
    batches,
    first_cloud,
    native_engine,
    particle_filter,
)
from tsafilter.inference.parameters import Parameter, SearchSpace
from tsafilter.inference.resampling import log_mean_exp, resample
from tsafilter.inference.state_space import Collector, Parameters, Seed, State, StateSpaceModel

_SWARM, _NATURAL = "_swarm", "_natural"


@dataclass(frozen=True)
class Estimate:
    """The best start's parameters, and how every start fared.

    log_likelihoods, standard_errors: from fresh filters at each start's end, without the priors.
    traces: by name, (starts, iterations) swarm means; "objective" is the perturbed log posterior.
    """

    parameters: dict[str, float]
    best: int
    log_likelihoods: np.ndarray
    standard_errors: np.ndarray
    traces: dict[str, np.ndarray]


@dataclass(frozen=True)
class _Perturbed:
    """The model with its parameters in the state, on a random walk. Filtering it is one IF2 pass."""

    model: StateSpaceModel
    space: SearchSpace
    swarm: np.ndarray
    first_steps: np.ndarray
    daily_steps: np.ndarray

    @property
    def days(self) -> int:
        return self.model.days

    def start(self, parameters: Parameters, lanes: int, rng: np.random.Generator) -> State:
        swarm = self.swarm + self.first_steps * normals(rng, *self.swarm.shape)
        return self.model.start(self.space.natural(swarm), lanes, rng) | {
            _SWARM: swarm,
            _NATURAL: swarm.copy(),
        }

    def move(self, state: State, parameters: Parameters, day: int, rng: np.random.Generator) -> None:
        state[_SWARM] += self.daily_steps * normals(rng, *state[_SWARM].shape)
        state[_NATURAL][:] = self.space.natural_rows(state[_SWARM])
        self.model.move(state, self.space.named(state[_NATURAL]), day, rng)

    def weigh(self, state: State, parameters: Parameters, day: int) -> Any:
        data = self.model.weigh(state, self.space.named(state[_NATURAL]), day)
        return data + self.space.log_prior(state[_SWARM]) / self.days


def _climb(
    model: StateSpaceModel,
    space: SearchSpace,
    starts: np.ndarray,
    particles: int,
    temperatures: np.ndarray,
    seed: Seed,
    collectors: Sequence[Collector],
    engine: Engine,
) -> np.ndarray:
    """(free parameters + 1, starts, iterations): the swarm's mean after each pass, then the objective."""
    filters = starts.shape[1]
    swarm = np.repeat(starts, particles, axis=1).astype(np.float32)
    history = []
    for iteration, temperature in enumerate(temperatures):
        steps = (temperature * space.column("step")).astype(np.float32)
        perturbed = _Perturbed(model, space, swarm, steps, np.where(space.column("initial"), 0, steps))
        cloud = first_cloud(perturbed, {}, filters, particles, (*seed, iteration))
        filtered = advance(perturbed, {}, cloud, (*seed, iteration), collectors, engine)
        resample(cloud, generator(*seed, iteration, "end"), below=np.inf)
        swarm = cloud.state[_SWARM]
        means = swarm.reshape(len(swarm), filters, particles).mean(axis=2, dtype=float)
        history.append(np.vstack([means, filtered.replicates]))
    return np.stack(history, axis=-1)


def iterated_filtering(
    model: StateSpaceModel,
    parameters: Mapping[str, Parameter],
    *,
    starts: int,
    iterations: int,
    particles: int,
    replicates: int,
    replicate_particles: int,
    cooling: float = 0.2,
    seed: Seed = (0,),
    collectors: Sequence[Collector] = (),
    engine: Engine = native_engine,
    spread: Spread = map,
) -> Estimate:
    """Maximise likelihood × prior. Perturbations shrink geometrically, to `cooling` of their first size.

    A perturbed filter's likelihood is biased, so the starts are ranked by fresh, replicated filters.
    With no `replicates`, the first start is taken.
    """
    space = SearchSpace(parameters)
    traces: dict[str, np.ndarray] = {}
    ends = space.starts(starts if space.free and iterations else 1, generator(*seed, "starts"))
    if space.free and iterations:
        temperatures = np.geomspace(1, cooling, iterations)

        def climb(batch: range, points: np.ndarray = ends) -> np.ndarray:
            own_seed = (*seed, batch.start)
            return _climb(
                model, space, points[:, batch], particles, temperatures, own_seed, collectors, engine
            )

        history = np.concatenate(list(spread(climb, batches(starts, particles))), axis=1)
        # The swarm's mean still wanders at the end; its average over the last passes wanders less.
        ends = history[:-1, :, -max(1, iterations // 4) :].mean(axis=-1)
        natural = space.natural(history[:-1])
        traces = {name: natural[name] for name in space.free} | {"objective": history[-1]}

    if not replicates:
        first = {name: float(value) for name, value in space.natural(ends[:, 0]).items()}
        unranked = np.full(ends.shape[1], np.nan)
        return Estimate(first, 0, unranked, unranked, traces)
    ranking = particle_filter(
        model,
        space.natural(np.repeat(ends, replicates, axis=1)),
        particles=replicate_particles,
        filters=ends.shape[1] * replicates,
        seed=(*seed, "ranking"),
        collectors=collectors,
        engine=engine,
        spread=spread,
    )
    scores, errors = np.transpose([log_mean_exp(row) for row in ranking.replicates.reshape(-1, replicates)])
    best = int(np.argmax(scores + space.log_prior(ends)))
    fitted = {name: float(value) for name, value in space.natural(ends[:, best]).items()}
    return Estimate(fitted, best, scores, errors, traces)
