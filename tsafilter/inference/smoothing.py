"""Smoothed trajectories from the genealogies of independent filters, weighted by their likelihoods.

With no lag these are whole ancestral paths, as in Lachmann et al. Ancestries merge as one looks back,
so on a long series few distinct paths remain. With a lag, each block of days is drawn once the
filters are `lag` days past it, and the blocks are stitched together.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from tsafilter.engine import generator
from tsafilter.inference.filtering import (
    Engine,
    Filtered,
    Spread,
    advance,
    batches,
    by_particle,
    first_cloud,
    native_engine,
)
from tsafilter.inference.resampling import systematic
from tsafilter.inference.state_space import (
    Cloud,
    Collector,
    Parameters,
    Seed,
    State,
    StateSpaceModel,
    select,
)
from tsafilter.inference.stitching import Block, stitched

BLOCK_DAYS = 7
_LARGE_FILTER = 256


@dataclass(frozen=True)
class Smoothed:
    """paths: by name, (days, ..., draws). end: the whole state of each draw on the last day.

    effective_draws: for each day, how many independent draws the paths are worth, given shared ancestors.
    """

    paths: State
    end: State
    effective_draws: np.ndarray
    filtered: Filtered


@dataclass(frozen=True)
class _Drawn:
    """The records of a block's draws on each of its days and on the day before, and their places by day."""

    records: list[State]
    before: State
    lanes: np.ndarray


def settled_days(days: int, lag: int | None) -> int:
    """How many of the first days have been drawn for good by the end of a series of this length."""
    return 0 if lag is None else max(0, (days - 1 - lag) // BLOCK_DAYS * BLOCK_DAYS)


def stacked(days: list[State]) -> State:
    return {name: np.array([day[name] for day in days]) for name in days[0]}


def _one_of_each(cloud: Cloud, rng: np.random.Generator) -> np.ndarray:
    return np.array(
        [systematic(row, 1, rng)[0] + index * len(row) for index, row in enumerate(cloud.log_weights)]
    )


class _Genealogy:
    """Collects the days that are still open, and draws each block when it falls due."""

    def __init__(
        self,
        record: Callable[[State], State],
        first: Cloud,
        last_day: int,
        draws: int,
        one_path_a_filter: bool,
        lag: int | None,
        seed: Seed,
        rank: Callable[[State], np.ndarray] | None,
    ) -> None:
        self.record, self.last_day, self.draws, self.lag, self.seed = record, last_day, draws, lag, seed
        self.one_path_a_filter, self.rank = one_path_a_filter, rank
        self.before = self._copied_record(first) if first.day >= 0 else {}
        self.open: list[tuple[State, np.ndarray | None, np.ndarray]] = []
        self.blocks: list[_Drawn] = []
        self.end: State = {}

    def _copied_record(self, cloud: Cloud) -> State:
        return {name: array.copy() for name, array in self.record(cloud.state).items()}

    def __call__(self, cloud: Cloud) -> None:
        self.open.append((self._copied_record(cloud), cloud.parents, cloud.log_likelihood))
        if cloud.day == self.last_day:
            keys = self.rank(cloud.state) if self.rank else np.zeros(cloud.log_weights.size)
            lanes = self._choose(cloud, np.argsort(keys, kind="stable"))
            self.end = select(cloud.state, lanes)
            self._close(len(self.open), lanes)
        if self.lag is not None and len(self.open) == BLOCK_DAYS + self.lag + 1:
            self._close(BLOCK_DAYS, self._choose(cloud, self._by_family(cloud.log_weights.size)))

    def _lineage(self, lanes: np.ndarray) -> list[np.ndarray]:
        """The particles' ancestors on the day before the open days, and on each of them."""
        lineage = [lanes]
        for _, parents, _ in reversed(self.open):
            lineage.append(lineage[-1] if parents is None else parents.take(lineage[-1]))
        return lineage[::-1]

    def _by_family(self, lanes: int) -> np.ndarray:
        """Particles in order of their ancestors in the oldest open block, whom resampling has scattered.

        Evenly spaced draws then give each ancestor its share, and so repeat fewer of them.
        """
        lineage = self._lineage(np.arange(lanes))
        return np.argsort(lineage[1].astype(np.int64) * lanes + lineage[BLOCK_DAYS], kind="stable")

    def _choose(self, cloud: Cloud, order: np.ndarray) -> np.ndarray:
        rng = generator(*self.seed, "draws", cloud.day)
        evidence = sum(log_likelihood for _, _, log_likelihood in self.open)
        if self.one_path_a_filter:
            return rng.permutation(_one_of_each(cloud, rng)[systematic(np.array(evidence), self.draws, rng)])
        # Over a lag, large filters' likelihoods differ by chance, and one lucky particle would rule.
        equal = self.lag is not None and cloud.log_weights.shape[1] >= _LARGE_FILTER
        log_weights = cloud.log_weights + np.reshape(evidence, (-1, 1)) * (not equal)
        return rng.permutation(order[systematic(log_weights.ravel()[order], self.draws, rng)])

    def _close(self, days: int, lanes: np.ndarray) -> None:
        before, *lineage = self._lineage(lanes)[: days + 1]
        drawn = [select(record, at) for (record, _, _), at in zip(self.open, lineage, strict=False)]
        self.blocks.append(_Drawn(drawn, select(self.before, before), np.array(lineage)))
        self.before = self.open[days - 1][0]
        del self.open[:days]


def _effective_draws(lanes: np.ndarray) -> np.ndarray:
    return np.array([day.size**2 / np.square(np.unique(day, return_counts=True)[1]).sum() for day in lanes])


@dataclass(frozen=True)
class Resumption:
    """A cloud from the last day of `paths`, which holds the draws of all the days up to it."""

    cloud: Cloud
    paths: State
    effective_draws: np.ndarray
    filtered: Filtered


def smooth(
    model: StateSpaceModel,
    parameters: Parameters,
    *,
    particles: int,
    filters: int,
    draws: int,
    lag: int | None = None,
    seamless: bool = False,
    record: Callable[[State], State] = dict,
    describe: Callable[[State, int], State] = lambda record, day: record,
    rank: Callable[[State], np.ndarray] | None = None,
    resume: Resumption | None = None,
    seed: Seed = (0,),
    collectors: Sequence[Collector] = (),
    engine: Engine = native_engine,
    spread: Spread = map,
) -> Smoothed:
    """Draw trajectories of what `record` picks from the state.

    `describe` turns the record of the drawn particles into a day's result: the place for costly work.
    The last day's draws are spread evenly over `rank`, so its quantiles are as precise as all the particles'.
    With at least as many filters as draws, each filter offers one path, as published.
    With a `lag`, each draw of a day is a whole state, and paths jump a little where weeks are joined.
    `seamless` paths do not; but a relation between quantities, such as a fixed sum, then holds only nearly.
    The other arguments are those of `particle_filter`.

    Examples:
        >>> from tsafilter.inference.toy import Level
        >>> smoothed = smooth(Level([1, 2, 3]), {"drift": 1}, particles=500, filters=4, draws=200)
        >>> smoothed.paths["level"].shape, smoothed.paths["level"].mean(axis=1).round()
        ((3, 200), array([1., 2., 3.]))
    """

    def trace(cloud: Cloud, batch_seed: Seed) -> tuple[_Genealogy, Filtered]:
        genealogy = _Genealogy(record, cloud, model.days - 1, draws, filters >= draws, lag, batch_seed, rank)
        return genealogy, advance(model, parameters, cloud, batch_seed, [genealogy, *collectors], engine)

    def described(records: list[State], first_day: int) -> State:
        return stacked([describe(record, day) for day, record in enumerate(records, first_day)])

    if lag is not None:
        cloud = resume.cloud.copy() if resume else first_cloud(model, parameters, filters, particles, seed)
        genealogy, filtered = trace(cloud, seed)
        blocks, day = [], model.days - len(filtered.ess)
        for drawn in genealogy.blocks:
            blocks.append(Block(described(drawn.records, day), drawn.before, drawn.records[-1]))
            day += len(drawn.records)
        effective = np.concatenate([_effective_draws(drawn.lanes) for drawn in genealogy.blocks])
        if resume:
            effective = np.concatenate([resume.effective_draws, effective])
            filtered = Filtered.join([resume.filtered, filtered], axis=0)
        joined = stitched(blocks, resume.paths if resume else None, seamless)
        return Smoothed(joined, genealogy.end, effective, filtered)

    def whole_paths(batch: range) -> tuple[State, np.ndarray, State, Filtered]:
        own_seed = (*seed, batch.start)
        genealogy, filtered = trace(first_cloud(model, parameters, len(batch), particles, own_seed), own_seed)
        (drawn,) = genealogy.blocks
        return stacked(drawn.records), drawn.lanes, genealogy.end, filtered

    # A weighted reservoir: each draw is replaced by a new batch's with that batch's share of the likelihood.
    rng, parts, log_total = generator(*seed, "reservoir"), [], -np.inf
    paths: State = {}
    end: State = {}
    ancestors = np.zeros((model.days, draws), np.int64)
    all_batches = batches(filters, particles)
    results = spread(whole_paths, all_batches)
    for batch, (own, lanes, ends, filtered) in zip(all_batches, results, strict=True):
        parts.append(filtered)
        log_total = np.logaddexp(log_total, log_batch := logsumexp(filtered.replicates))
        replaced = rng.random(draws) < np.exp(log_batch - log_total)
        ancestors = np.where(replaced, lanes.astype(np.int64) + batch.start * particles, ancestors)
        paths = {name: np.where(replaced, new, paths.get(name, new)) for name, new in own.items()}
        end = {name: np.where(replaced, new, end.get(name, new)) for name, new in ends.items()}
    records = [dict(zip(paths, row, strict=True)) for row in zip(*paths.values(), strict=True)]
    return Smoothed(described(records, 0), end, _effective_draws(ancestors), Filtered.join(parts, axis=1))


class _OwnFilters(_Genealogy):
    """Each filter gives one draw, whatever its likelihood."""

    def _choose(self, cloud: Cloud, order: np.ndarray) -> np.ndarray:
        return _one_of_each(cloud, generator(*self.seed, "draws", cloud.day))


def smooth_each(
    model: StateSpaceModel,
    parameters: Parameters,
    *,
    particles: int,
    draws: int,
    seed: Seed,
    collectors: Sequence[Collector] = (),
) -> Smoothed:
    """One trajectory for each draw of the parameters, from a filter of its own. No two share an ancestor."""
    paths, ends, parts = [], [], []
    for batch in batches(draws, particles):
        own, own_seed = by_particle(parameters, batch, particles), (*seed, batch.start)
        cloud = first_cloud(model, own, len(batch), particles, own_seed)
        genealogy = _OwnFilters(dict, cloud, model.days - 1, len(batch), True, None, own_seed, None)
        parts.append(advance(model, own, cloud, own_seed, [genealogy, *collectors]))
        paths.append(stacked(genealogy.blocks[0].records))
        ends.append(genealogy.end)
    whole, end = (
        {name: np.concatenate([part[name] for part in each], -1) for name in each[0]}
        for each in (paths, ends)
    )
    return Smoothed(whole, end, np.full(model.days, float(draws)), Filtered.join(parts, axis=1))
