"""The bootstrap particle filter (pomp's `pfilter`).

On each row, every particle is moved by the model's own simulator and weighed by the density of the data. The
mean weight estimates the likelihood of that row given those before, and the product of those is unbiased for
the whole likelihood. When the weights have grown too unequal, the particles are resampled.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsafilter.engine import generator
from tsafilter.inference.guiding import foresight
from tsafilter.inference.resampling import effective_size, log_mean_exp, resample, reweigh
from tsafilter.inference.state_space import Cloud, Collector, Parameters, Seed, StateSpaceModel
from tsafilter.inference.threads import LANES_A_PART, move_and_weigh

Engine = Callable[[StateSpaceModel, Parameters, Cloud, Seed, Collector], None]
"""Takes a cloud through the model's remaining days, and hands it to the collector after each."""

Spread = Callable[[Callable[[range], Any], Sequence[range]], Iterable[Any]]
"""Like `map`, over batches of independent filters, which it may run elsewhere."""

LANES_A_BATCH = 32_768
"""Independent filters run side by side up to this many particles, which bounds memory."""


def native_engine(
    model: StateSpaceModel,
    parameters: Parameters,
    cloud: Cloud,
    seed: Seed,
    collect: Collector,
    threads: int = 1,
) -> None:
    lanes = cloud.log_weights.size
    threads = min(threads, -(-lanes // LANES_A_PART))
    # A stream for each day, so that a filter resumed midway gives the same numbers. They are made together,
    # since each costs several times as much once a day's step has swept the processor's caches.
    streams = {day: generator(*seed, day) for day in range(cloud.day + 1, model.days)}
    for day, rng in streams.items():
        resample(cloud, rng, threads=threads)
        if lanes <= LANES_A_PART:
            model.move(cloud.state, parameters, day, rng)
            reweigh(cloud, model.weigh(cloud.state, parameters, day))
        else:
            reweigh(cloud, move_and_weigh(model, parameters, cloud.state, lanes, day, seed, threads))
        cloud.day = day
        collect(cloud)


@dataclass(frozen=True)
class Filtered:
    """Each day's log-likelihood and effective sample size, both of shape (days, filters)."""

    daily_log_likelihood: np.ndarray
    ess: np.ndarray

    @property
    def replicates(self) -> np.ndarray:
        """Each filter's log-likelihood."""
        return self.daily_log_likelihood.sum(axis=0)

    @property
    def log_likelihood(self) -> float:
        return log_mean_exp(self.replicates)[0]

    @property
    def standard_error(self) -> float:
        return log_mean_exp(self.replicates)[1]

    @classmethod
    def join(cls, parts: Sequence["Filtered"], axis: int) -> "Filtered":
        return cls(
            np.concatenate([part.daily_log_likelihood for part in parts], axis),
            np.concatenate([part.ess for part in parts], axis),
        )


def first_cloud(
    model: StateSpaceModel, parameters: Parameters, filters: int, particles: int, seed: Seed
) -> Cloud:
    state = model.start(parameters, filters * particles, generator(*seed, "start"))
    return Cloud.unweighted(-1, state, filters, particles)


def advance(
    model: StateSpaceModel,
    parameters: Parameters,
    cloud: Cloud,
    seed: Seed,
    collectors: Sequence[Collector] = (),
    engine: Engine = native_engine,
) -> Filtered:
    """Filter from the cloud's day to the model's last. The cloud is left at the last day."""
    log_likelihoods, sizes, foreseen = [], [], [foresight(cloud)]

    def collect(today: Cloud) -> None:
        foreseen.append(foresight(today))
        log_likelihoods.append(today.log_likelihood - foreseen[-1] + foreseen[-2])
        sizes.append(effective_size(today.log_weights))
        for collector in collectors:
            collector(today)

    engine(model, parameters, cloud, seed, collect)
    return Filtered(np.array(log_likelihoods), np.array(sizes))


def batches(filters: int, particles: int) -> list[range]:
    size = max(1, LANES_A_BATCH // particles)
    return [range(first, min(first + size, filters)) for first in range(0, filters, size)]


def by_particle(parameters: Parameters, batch: range, particles: int) -> Parameters:
    """From numbers, and arrays with a value for each filter."""
    return {
        name: np.repeat(value[batch], particles) if np.ndim(value) else value
        for name, value in parameters.items()
    }


def particle_filter(
    model: StateSpaceModel,
    parameters: Parameters,
    *,
    particles: int,
    filters: int = 1,
    seed: Seed = (0,),
    collectors: Sequence[Collector] = (),
    engine: Engine = native_engine,
    spread: Spread = map,
) -> Filtered:
    """Run independent filters.

    Args:
        model: With its data.
        parameters: By name, a number, or an array with a value for each filter.
        particles: In each filter.
        filters: How many.
        seed: Labels that name the random numbers.
        collectors: Each is called with the particles at the end of each day.
        engine: What takes a batch of filters through the days.
        spread: Like `map`, over those batches.

    Examples:
        >>> from tsafilter.inference.toy import Level
        >>> filtered = particle_filter(Level([0.5, 1.0]), {"drift": 0.5}, particles=5000, filters=4)
        >>> round(filtered.log_likelihood, 1), filtered.ess.shape
        (-2.6, (2, 4))
    """

    def filter_batch(batch: range) -> Filtered:
        own = by_particle(parameters, batch, particles)
        cloud = first_cloud(model, own, len(batch), particles, (*seed, batch.start))
        return advance(model, own, cloud, (*seed, batch.start), collectors, engine)

    return Filtered.join(list(spread(filter_batch, batches(filters, particles))), axis=1)
