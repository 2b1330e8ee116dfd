"""The policies to search, on a grid scaled to the region."""

import datetime
import math
from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from tsafilter.errors import InputError
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.thresholds import Policy
from tsafilter.policy.settings import Search
from tsafilter.policy.simulators.path_simulator import PathSimulator
from tsafilter.scenario_sets.scenario_set import TYPICAL_BEDS, ScenarioSet

MOST_POLICIES = 200_000
_USUAL_POLICIES = 2500
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
_HEADROOM = 1.5
_LATEST = 0.7
"""Of the level that fills the beds. A rule that waits longer would overflow them, only after the horizon."""
_SPAN = 30
_EARLIEST = 1 / 3
_RATIOS = (1.5, 2, 3)
_FINE = (1, 1.1, 1.2, 1.4, 1.6, 1.8, 2, 2.2, 2.5, 2.8, 3.2, 3.6, 4, 4.5, 5, 5.5, 6, 7, 8, 9)
_SHARES = np.geomspace(0.35, 1.6, 14)
"""Above 1 they serve after the peak, when reports lag behind the fall."""
_TILTS = (0.7, 0.85, 1, 1.2)
"""The strictest stage's share over the second's."""
_SLACK = 1.35
"""The widest step between round numbers."""
_PILOT_SCENARIOS = 16
_CHANGE_MONTHS = 5


def round_numbers(low: float, high: float, digits: Sequence[float] = _ROUND) -> list[float]:
    """From the first that is at least `low`, to the first that is at least `high`."""
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 2)
    numbers = [number for power in powers for digit in digits if (number := float(f"{digit}e{power}")) >= low]
    return numbers[: next(index for index, number in enumerate(numbers) if number >= high) + 1]


def _icu_share(source: ScenarioSet) -> float:
    return source.filter_model.icu_share or float(np.median(source.draws["icu_share"]))


def filling_level(problem: Problem) -> float:
    """The indicator's value that, if it lasted, would just fill the constrained beds."""
    config, (name, capacity) = problem.config, problem.limit
    if (source := problem.source) and source.on_filter and config.search.indicator == "admissions":
        bed_days = source.about.stay_days * (_icu_share(source) if config.constraint == "icu" else 1)
        return capacity * source.filter_model.first_reported / bed_days
    if isinstance(simulator := problem.simulator, PathSimulator):
        # By least squares, so that the busy weeks decide.
        (series, unit), patients = (
            problem.reading(config.search.indicator),
            simulator.paths[name].astype(float),
        )
        return float(
            capacity * ((simulator.paths[series] * patients).sum() / unit + 1e-3) / ((patients**2).sum() + 1)
        )
    thresholds = np.linspace(1, 2, len(config.stages) - 1) * 1e12
    relaxed = problem.candidates([Policy(tuple(thresholds), config.search.indicator)])
    simulation = Simulation(problem, relaxed, problem.scenarios("train")[:_PILOT_SCENARIOS])
    readings = in_beds = 0.0
    # A year whatever the horizon, so that most stays that begin also end.
    while simulation.day < 365 if problem.source else simulation.day < config.days:
        simulation.step()
        readings += simulation.state[simulation.series].sum() / simulation.unit
        in_beds += simulation.state[name].sum()
    return float(capacity * (readings + 1) / (in_beds + 1))


def _earliest(problem: Problem) -> float:
    """The least level for the strictest stage: a third of what would fill the region's usual beds.

    Lower down the risk hardly falls, since what is left comes from epidemics that no stage stops, and chance
    alone would pick the threshold. More beds than usual do not raise it, so they never rule a policy out.
    """
    capacity = usual = problem.limit[1]
    if (source := problem.source) and source.on_filter:
        icu = problem.config.constraint == "icu"
        typical = TYPICAL_BEDS * problem.simulator.population * (_icu_share(source) if icu else 1)
        usual = source.about.defaults.get("icu_capacity" if icu else "bed_capacity", typical)
    return _EARLIEST * filling_level(problem) * min(usual / capacity, 1)


def _is_geometric(search: Search) -> bool:
    return search.ladders and search.levels is None and search.step is None


def _geometric(tops: list[float], needed: int) -> list[tuple[float, ...]]:
    """Each top with lower thresholds at a few ratios: one for the first step down, and one for the others."""
    found = set()
    for top, first, later in product(tops, _RATIOS, _RATIOS):
        # More stages share the same range.
        ratios = np.array([1, first, *[later] * needed][:needed]) ** min(1, 3 / needed)
        exact = (top / np.cumprod(ratios))[:0:-1]
        near = np.array(round_numbers(exact.min(initial=top) / 2, top))
        rounded = (*(float(near[np.abs(np.log(near / level)).argmin()]) for level in exact), top)
        found.add(
            rounded if len(set(rounded)) == needed else (*(float(f"{level:.3g}") for level in exact), top)
        )
    return sorted(found, key=lambda each: each[::-1])


def _below_each_capacity(problem: Problem) -> list[tuple[float, ...]]:
    """For stages that add beds. Each begins at some share of the level that fills those of the one below."""
    below, found = problem.limit[1] + problem.added.beds[:-1, 0], set()
    filling = filling_level(problem) * below / problem.limit[1]
    highest = problem.config.search.highest or np.inf
    for share, tilt in product(_SHARES, _TILTS):
        exact = share * filling * tilt ** np.linspace(0, 1, len(filling))
        near = np.array(round_numbers(exact.min() / 2, exact.max(), _FINE))
        rounded = near[np.abs(np.log(near / exact[:, None])).argmin(axis=1)].clip(max=highest)
        found.add(tuple(np.maximum.accumulate(rounded).tolist()))
    return sorted(found)


def levels(problem: Problem) -> list[float]:
    search, needed = problem.config.search, len(problem.config.stages) - 1
    if search.levels is not None:
        return sorted(set(search.levels))
    highest = search.highest or (_LATEST if _is_geometric(search) else _HEADROOM) * filling_level(problem)
    if search.step:
        steps = int(highest / search.step + 1e-9)
        if steps > MOST_POLICIES:
            raise InputError(f"search.step gives {steps:,} levels. Choose a larger step.")
        return sorted(
            {round(search.step * index, 9) for index in range(1, steps + 1)} | {search.highest or search.step}
        )
    lowest = min(_earliest(problem), highest) if search.ladders else highest / _SPAN
    numbers = [min(number, search.highest or number) for number in round_numbers(lowest, highest)]
    if search.ladders:
        return numbers
    # Many stages get a coarser grid.
    while len(numbers) > needed and math.comb(len(numbers) + 1, needed) > _USUAL_POLICIES:
        numbers = [
            numbers[index] for index in np.linspace(0, len(numbers) - 1, len(numbers) - 1).round().astype(int)
        ]
    return [0.0, *numbers]


def _change_dates(problem: Problem) -> list[datetime.date]:
    dates, given = problem.dates[1:], problem.config.search.change_dates
    if not (chosen := given or list(dates[dates.day == 1].date[:_CHANGE_MONTHS])):
        raise InputError("No month begins within these days. Set search.change_dates, or raise --days.")
    return sorted(chosen)


def _shaped(
    problem: Problem, first: tuple[float, ...], grid: list[float], dates: list[datetime.date]
) -> Iterator[Policy]:
    search = problem.config.search
    yield Policy(first, search.indicator)
    if search.shape == "constant":
        return
    scaled = [tuple(round(factor * level, 9) for level in first) for factor in sorted(search.factors)]
    others = scaled if len(first) > 1 else [(level,) for level in grid]
    middles = others if search.shape == "quadratic" else [None]
    changes: Sequence[datetime.date | None] = dates
    for later, middle, date in product(others, middles, changes or [None]):
        if later != first or middle not in (None, first):
            yield Policy(first, search.indicator, later, middle, date)


def policies(problem: Problem, grid: list[float] | None = None, two_stage: bool = False) -> list[Policy]:
    """Strictly rising thresholds, lowest first. `two_stage` keeps the second stage and the strictest."""
    needed, search = len(problem.config.stages) - 1, problem.config.search
    geometric, grid = grid is None and _is_geometric(search), levels(problem) if grid is None else grid
    if len(grid) < (1 if two_stage or geometric else needed):
        raise InputError(
            f"The grid has {len(grid)} levels, too few for {needed} thresholds. Add to [search]."
        )
    dates = _change_dates(problem) if search.shape == "stepped" else []
    ends = len(grid) if needed == 1 else len(search.factors)
    each = {"constant": 1, "stepped": ends * len(dates), "linear": ends, "quadratic": ends**2}[search.shape]
    if (count := math.comb(len(grid), 1 if geometric else needed) * each) > MOST_POLICIES:
        raise InputError(
            f"The grid gives about {count:,} policies; the most is {MOST_POLICIES:,}. Choose fewer "
            "search.levels, or a larger search.step."
        )
    if geometric and not problem.config.lowers_transmission:
        firsts = _below_each_capacity(problem)
        grid = sorted({first[-1] for first in firsts})
    else:
        firsts = _geometric(grid, needed) if geometric else list(combinations(grid, needed))
    if two_stage:
        firsts = [(0.0, *[level] * (needed - 1)) for level in grid]
    elif (
        (last := search.previous) and last not in firsts and grid[0] / _SLACK <= last[-1] <= grid[-1] * _SLACK
    ):
        firsts.append(Policy(last).thresholds)
    return [policy for first in firsts for policy in _shaped(problem, first, grid, dates)]
