"""Exact branch and bound over a list of policies.

Costs, breaches of capacity and unserved patient-days only grow as days and scenarios are added, so a policy
whose totals so far already lose to a finished one can stop. Nothing is assumed about how outcomes depend on
thresholds. Guesses decide only the order of the work.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsafilter.parallel.workers import Progress
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.thresholds import Candidates

_FIRST_BATCH = 8
_FEWEST_BRANCHES = 1500
"""Below this a day costs much the same however few there are."""
_MOST_BRANCHES = 100_000
_CHECK_EVERY_DAYS = 5
_ROUNDING = 1 + 1e-9


class Totals(NamedTuple):
    """For each policy, its number in the whole list, and sums over the training scenarios.

    all_breaches: with those in the replicates.
    """

    number: np.ndarray
    cost: np.ndarray
    breaches: np.ndarray
    unserved: np.ndarray
    all_breaches: np.ndarray

    @classmethod
    def joined(cls, *parts: "Totals") -> "Totals":
        nothing = (np.zeros(0, int), np.zeros(0), np.zeros(0, int), np.zeros(0), np.zeros(0, int))
        return cls(*map(np.concatenate, zip(nothing, *parts, strict=True)))


@dataclass(frozen=True)
class Cheapest:
    """The least cost for each allowed number of breaches; then fewer breaches, then lower thresholds."""

    allowed: tuple[tuple[int, int], ...]
    """Of `breaches` and of `all_breaches`; rising."""
    handicaps: np.ndarray
    """By a policy's number, the factor on its cost when policies are compared."""
    unserved_cost: float = 0.0

    def _scores(self, totals: Totals) -> np.ndarray:
        return np.asarray(
            (totals.cost + self.unserved_cost * totals.unserved) * self.handicaps[totals.number]
        )

    def _first_level(self, totals: Totals) -> np.ndarray:
        """The strictest that each policy keeps to."""
        training, judged = np.transpose(self.allowed)
        return np.maximum(
            np.searchsorted(training, totals.breaches), np.searchsorted(judged, totals.all_breaches)
        )

    def winners(self, totals: Totals) -> list[int | None]:
        order = np.lexsort((totals.number, totals.breaches, self._scores(totals)))
        levels = self._first_level(totals)[order]
        return [next(iter(order[levels <= level]), None) for level in range(len(self.allowed))]

    def hopeless(self, so_far: Totals, finished: Totals) -> np.ndarray:
        scores = self._scores(finished)
        to_beat = [np.inf if row is None else scores[row] for row in self.winners(finished)]
        bounds = np.array([*to_beat, -np.inf])[self._first_level(so_far)]
        return np.asarray(self._scores(so_far) > bounds * _ROUNDING)


class Safest:
    """The fewest breaches; then the fewest unserved patient-days; then the least cost."""

    def winners(self, totals: Totals) -> list[int | None]:
        return [next(iter(np.lexsort((totals.number, totals.cost, totals.unserved, totals.breaches))), None)]

    def hopeless(self, so_far: Totals, finished: Totals) -> np.ndarray:
        if (best := self.winners(finished)[0]) is None:
            return np.zeros(len(so_far.number), bool)
        worse = so_far.unserved > finished.unserved[best] * _ROUNDING
        return np.asarray(so_far.breaches + worse > finished.breaches[best])


Goal = Cheapest | Safest
"""`winners`: the best row at each level, if one qualifies. `hopeless`: the rows that can no longer win."""


@dataclass(frozen=True)
class Subproblem:
    """A share of the policies, and the results of others that they must beat.

    order: the scenarios, the training ones first.
    """

    problem: Problem
    goal: Goal
    candidates: Candidates
    numbers: np.ndarray
    rivals: Totals
    order: np.ndarray

    def among(self, rows: np.ndarray) -> "Subproblem":
        return replace(self, candidates=self.candidates[rows], numbers=self.numbers[rows])


class _Search:
    def __init__(self, part: Subproblem) -> None:
        self.part, self.finished, self.branch_days = part, part.rivals, 0
        self.count, self.capacity = part.problem.simulator.count, part.problem.limit[1]
        # A column for each scenario's number; those of the test half stay empty.
        config, shape = part.problem.config, (len(part.numbers), part.order.max() + 1)
        self.cost, self.peak, self.unserved = np.zeros((3, *shape))
        # Until a scenario has been run, it holds the least that it could cost.
        self.cost[:, : self.count] = config.days * min(stage.cost for stage in config.stages) / _ROUNDING

    def _sums(self, rows: np.ndarray, scenarios: np.ndarray, tables: Iterable[np.ndarray]) -> Totals:
        (cost, peak, unserved), training = tables, scenarios < self.count
        over = peak > self.capacity
        sums = (table[:, training].sum(axis=1) for table in (cost, over, unserved))
        return Totals(self.part.numbers[rows], *sums, over.sum(axis=1))  # type: ignore[call-arg]

    def totals(self, rows: np.ndarray, scenarios: np.ndarray | None = None) -> Totals:
        scenarios = np.sort(self.part.order) if scenarios is None else scenarios
        cells = np.ix_(rows, scenarios)
        return self._sums(rows, scenarios, (table[cells] for table in (self.cost, self.peak, self.unserved)))

    def run(self, rows: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
        """Add these scenarios to the tables; return the rows that may still win."""
        problem, days = self.part.problem, self.part.problem.config.days
        simulation = Simulation(problem, self.part.candidates[rows], scenarios)
        others = self.totals(rows, np.setdiff1d(self.part.order, scenarios))
        while len(rows) and simulation.day < days:
            simulation.step()
            if simulation.day % _CHECK_EVERY_DAYS == 0 or simulation.day == days:
                tables = (simulation.least_cost(), simulation.booked("peak"), simulation.booked("unserved"))
                added = self._sums(rows, scenarios, tables)
                so_far = Totals(others.number, *map(np.add, others[1:], added[1:]))
                going = ~self.part.goal.hopeless(so_far, self.finished)
                rows, others = rows[going], Totals(*(column[going] for column in others))
                simulation.keep(going)
        for name in ("cost", "peak", "unserved"):
            getattr(self, name)[np.ix_(rows, scenarios)] = simulation.booked(name)
        self.branch_days += simulation.branch_days
        return rows

    def favourites(self, rows: np.ndarray, done: int) -> np.ndarray:
        """The likely winners, if breaches go on at the same pace and if there are no more."""
        totals = self.totals(rows)
        paced = totals._replace(
            breaches=totals.breaches * self.count // min(done, self.count),
            all_breaches=totals.all_breaches * len(self.part.order) // done,
        )
        guesses = (paced, totals) if done > _FIRST_BATCH else (paced,)
        picks = {row for guess in guesses for row in self.part.goal.winners(guess) if row is not None}
        return rows[sorted(picks)]


def branch_and_bound(part: Subproblem, threads: int, progress: Progress) -> tuple[Totals, int]:
    """The totals of the rivals and of the policies that ran to the end, and the branch-days simulated."""
    search = _Search(part)
    rows, waiting = np.arange(len(part.numbers)), part.order
    while len(rows) and len(waiting):
        before, done = len(rows) * len(waiting), len(part.order) - len(waiting)
        size = min(
            max(_FIRST_BATCH, done, _FEWEST_BRANCHES // len(rows)), max(1, _MOST_BRANCHES // len(rows))
        )
        rows, waiting = search.run(rows, waiting[:size]), waiting[size:]
        if len(waiting) and len(favourites := search.favourites(rows, done + size)):
            # Finishing them now gives the others a cost to beat, and shows which scenarios are the hardest.
            finishers = search.run(favourites, waiting)
            search.finished = Totals.joined(search.finished, search.totals(finishers))
            rows = np.setdiff1d(rows, favourites)
            rows = rows[~part.goal.hopeless(search.totals(rows), search.finished)]
            waiting = waiting[
                np.lexsort((-search.peak[finishers][:, waiting].sum(axis=0), waiting >= search.count))
            ]
        progress((before - len(rows) * len(waiting)) / (len(part.numbers) * len(part.order)))
    return Totals.joined(search.finished, search.totals(rows)), search.branch_days
