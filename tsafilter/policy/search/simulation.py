"""Many policies on many scenarios, a day at a time. Policies share a branch until their stages part."""

import numpy as np

from tsafilter.errors import InputError
from tsafilter.inference.state_space import State, select
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.thresholds import Candidates
from tsafilter.scenario_sets.scenario_set import RECENT_DAYS


def _entry(state: State, name: str) -> np.ndarray:
    if name not in state:
        raise InputError(f"The simulator's state has no {name!r}, which these settings need. Add it.")
    return state[name]


class Simulation:
    """branch_of: (policies, scenarios). By branch, `state` is the simulator's and `book` the rules'.

    The book has the peak and the excess of the constrained patients, less the beds that were added for them.
    `limit` names another entry and its capacity, to which no stage adds.
    """

    def __init__(
        self,
        problem: Problem,
        candidates: Candidates,
        scenarios: np.ndarray,
        limit: tuple[str, float] | None = None,
        shared: bool = True,
    ) -> None:
        self.simulator, self.config, self.candidates = problem.simulator, problem.config, candidates
        self.watched, self.capacity = limit or problem.limit
        imposed = candidates.imposed is not None
        self.series, self.unit = (self.watched, 1.0) if imposed else problem.reading(candidates.indicator)
        stages = self.config.stages
        self._costs = np.array([stage.cost for stage in stages])
        self._stays = np.array([stage.minimum_days for stage in stages])
        self._safety_rules = np.array([stage.safety_rule for stage in stages])
        self._added = problem.added if self.config.adds_beds and limit is None else None
        self._wait_days, self._avoidable = problem.wait_days, problem.avoidable
        # A call for more beds need not wait until a stage has served its days.
        self._free_to_rise = not self.config.lowers_transmission
        self.day = self.branch_days = 0

        starts = scenarios if shared else np.tile(scenarios, len(candidates))
        branches = len(starts)
        self.branch_of = np.resize(np.arange(branches), (len(candidates), len(scenarios)))
        self.state = dict(self.simulator.start(starts.copy()))
        recent = self.state.get(f"recent_{self.series}", _entry(self.state, self.series))
        current, served = self.config.names.index(str(self.config.current_stage)), self.config.days_in_stage
        to_serve = 0 if served is None else self._stays[current] - served
        rows = max(RECENT_DAYS, len(recent) if recent.ndim > 1 else 0)
        self.book = {
            "recent": np.broadcast_to(recent, (rows, branches)).astype(float),
            "stage": np.full(branches, current),
            "locked": np.full(branches, max(to_serve, 0)),
            **{name: np.zeros(branches) for name in ("cost", "peak", "unserved", "added")},
        }
        if self._added:
            self.book["in_force"] = np.repeat(self._added.in_force, branches, axis=1)

    @property
    def statistic(self) -> np.ndarray:
        """By branch, the indicator's mean over the last seven days that have been reported."""
        recent = self.book["recent"]
        if len(recent) > RECENT_DAYS:
            recent = recent[(self.day + np.arange(RECENT_DAYS)) % len(recent)]
        # Rounded, so that a published value that equals a threshold reaches it.
        return np.asarray((recent.sum(axis=0) / RECENT_DAYS / self.unit).round(9))

    def _crowded(self) -> np.ndarray | bool:
        if self.config.bed_capacity is None or not self.config.lowers_transmission:
            return False
        patients = _entry(self.state, "census")
        if self.config.safety_census == "ward":
            patients = patients - self.state.get("icu_census", 0)
        return patients >= self.config.safety_share * self.config.bed_capacity

    @property
    def deciding(self) -> bool:
        return self.day % self.config.decision_days == 0

    def called(self) -> np.ndarray:
        """For each policy and scenario, the stage that the indicator calls for."""
        statistic, called = self.statistic[self.branch_of], np.zeros(self.branch_of.shape, np.int8)
        for threshold in self.candidates.on(self.day).T:
            called += statistic >= threshold[:, None]
        return called

    def _decide(self) -> np.ndarray:
        """Today's stage for each policy and scenario."""
        if self.candidates.imposed is not None:
            return np.full(self.branch_of.shape, self.candidates.imposed[self.day])
        stage, locked = self.book["stage"].astype(np.int8), self.book["locked"] > 0
        lowest = np.where(locked | (self._safety_rules[stage] & self._crowded()), stage, np.int8(0))
        highest = np.where(locked & (not self._free_to_rise), stage, np.int8(len(self._costs) - 1))
        return np.asarray(
            np.minimum(np.maximum(self.called(), lowest[self.branch_of]), highest[self.branch_of])
        )

    def _branch(self, stages: np.ndarray) -> np.ndarray:
        """Leave one branch for each branch and stage in use; return the branches' stages."""
        branches, count = len(self.book["stage"]), len(self._costs)
        pairs = self.branch_of * count + stages
        used = np.zeros(branches * count, bool)
        used[pairs] = True
        parents, chosen = np.divmod(np.flatnonzero(used), count)
        if not np.array_equal(parents, np.arange(branches)):
            self.branch_of = (np.cumsum(used) - 1)[pairs]
            self.state, self.book = select(self.state, parents), select(self.book, parents)
        return np.asarray(chosen)

    def step(self) -> None:
        due = self.candidates.imposed is not None or (self.deciding and self.day >= self._wait_days)
        stages = self._branch(self._decide()) if due else self.book["stage"]
        book = self.book
        locked = np.where(stages != book["stage"], self._stays[stages], book["locked"])
        self.simulator.advance(self.state, self.day, stages.copy())
        watched = _entry(self.state, self.watched)
        if self._added:
            book["in_force"] = self._added.after(book["in_force"], stages)
            book["added"] = self._added.open(book["in_force"])
            watched = watched - book["added"]
            if self._avoidable:
                watched = np.minimum(watched, self.capacity + (self._added.most(self.day) - book["added"]))
        book["stage"], book["locked"] = stages, np.maximum(locked - 1, 0)
        book["recent"][self.day % len(book["recent"])] = self.state[self.series]
        book["cost"] += self._costs[stages]
        book["peak"] = np.maximum(book["peak"], watched)
        book["unserved"] += np.maximum(watched - self.capacity, 0)
        self.day += 1
        self.branch_days += len(stages)

    def keep(self, policies: np.ndarray) -> None:
        """The other policies' branches go at the next decision."""
        self.candidates, self.branch_of = self.candidates[policies], self.branch_of[policies]

    def least_cost(self) -> np.ndarray:
        """(policies, scenarios): the cost so far, and the least that the days left can add."""
        left = self.config.days - self.day
        bound = 0 if self._free_to_rise else np.minimum(self.book["locked"], left)
        ahead = bound * self._costs[self.book["stage"]] + (left - bound) * self._costs.min()
        return np.asarray((self.book["cost"] + ahead)[self.branch_of])

    def booked(self, name: str) -> np.ndarray:
        """(policies, scenarios)."""
        return np.asarray(self.book[name][self.branch_of])

    def finish(self) -> "Simulation":
        while self.day < self.config.days:
            self.step()
        return self
