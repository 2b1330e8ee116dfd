"""Iterated filtering (IF2: Ionides, Nguyen, Atchadé, Stoev and King, 2015; pomp's `mif2`).

Each particle carries its own parameters, which take a small random step on each row. Filtering then favours
those that suit the data. The swarm that ends one pass starts the next, and as the steps shrink it gathers at
the maximum of the likelihood. The model only has to be simulated: it needs no transition density.
"""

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


def perturbed_pass(
    model: StateSpaceModel,
    space: SearchSpace,
    swarm: np.ndarray,
    filters: int,
    temperature: float,
    seed: Seed,
    collectors: Sequence[Collector] = (),
    engine: Engine = native_engine,
) -> tuple[np.ndarray, np.ndarray]:
    """The swarm, (free parameters, particles of all filters), after one pass; and each filter's objective."""
    steps = (temperature * space.column("step")).astype(np.float32)
    perturbed = _Perturbed(model, space, swarm, steps, np.where(space.column("initial"), 0, steps))
    cloud = first_cloud(perturbed, {}, filters, swarm.shape[1] // filters, seed)
    filtered = advance(perturbed, {}, cloud, seed, collectors, engine)
    resample(cloud, generator(*seed, "end"), below=np.inf)
    return cloud.state[_SWARM], filtered.replicates


def settled(means: np.ndarray) -> np.ndarray:
    """The swarm's mean still wanders at the end. Its average over the last passes wanders less."""
    return np.asarray(means[..., -max(1, means.shape[-1] // 4) :].mean(axis=-1))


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
        swarm, objective = perturbed_pass(
            model, space, swarm, filters, temperature, (*seed, iteration), collectors, engine
        )
        means = swarm.reshape(len(swarm), filters, particles).mean(axis=2, dtype=float)
        history.append(np.vstack([means, objective]))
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

    Args:
        model: With its data.
        parameters: By name; those that are not `fixed` are estimated.
        starts: Searches, the first from the given values and the others scattered around them.
        iterations: Passes through the data in each.
        particles: In each search.
        replicates: Filters that score each search's end.
        replicate_particles: In each of those.
        cooling: The last pass's perturbations, as a share of the first's.
        seed: Labels that name the random numbers.
        collectors: As for `particle_filter`, like `engine` and `spread`.

    Examples:
        >>> from tsafilter.inference.toy import Level
        >>> drift = {"drift": Parameter(value=0, scale="identity", step=0.1)}
        >>> counts = {"starts": 1, "iterations": 20, "particles": 200, "replicate_particles": 200}
        >>> round(iterated_filtering(Level([2, 4, 6, 8]), drift, replicates=2, **counts).parameters["drift"])
        2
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
        ends = settled(history[:-1])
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
