"""Duque's Figure 1: patients, deaths and admissions under four policies."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tsafilter.charts.chart import CAPACITY, ESTIMATE, INK, THRESHOLD, Chart, Key, Mark, Style
from tsafilter.policy.search.problem import Problem
from tsafilter.policy.search.simulation import Simulation
from tsafilter.policy.search.thresholds import Policy
from tsafilter.studies.figures import Figure, Timeline, figure

_SERIES = {"census": "patients", "deaths": "cumulative deaths", "admissions": "admissions"}
_TOPS = {"census": 6500, "deaths": 7000, "admissions": 700}
_BAND, _MEDIAN, _LOCKED = (
    Style("area", ESTIMATE[0].colour, opacity=0.3),
    ESTIMATE[2],
    Style("area", INK, opacity=0.13),
)
_KEYS = (
    Key("Median and 90% of paths", (_BAND, _MEDIAN)),
    Key("Share of paths in lock-down", (_LOCKED,)),
    Key("Safety threshold, or trigger", (THRESHOLD,)),
)


def _row(title: str, problem: Problem, policy: Policy) -> list[Chart]:
    assert problem.source is not None
    candidates, scenarios, config = problem.candidates([policy]), problem.scenarios("test"), problem.config
    simulation, days = Simulation(problem, candidates, scenarios), np.arange(1, config.days + 1)
    bands, locked = {name: np.empty((3, config.days)) for name in _SERIES}, np.empty(config.days)
    earlier = {"deaths": problem.source.draws["counts"][-1][:, scenarios].sum(axis=0)}
    for day in range(config.days):
        simulation.step()
        locked[day] = simulation.book["stage"].mean()
        for name, band in bands.items():
            counts = np.atleast_2d(simulation.state[name]).sum(axis=0) + earlier.get(name, 0)
            band[:, day] = np.quantile(counts, [0.05, 0.5, 0.95])
    beds, flat = problem.limit[1], np.ones(config.days)
    rules = {
        "census": [
            Mark(CAPACITY, days, beds * flat),
            Mark(THRESHOLD, days, config.safety_share * beds * flat),
        ],
        "admissions": [
            Mark(THRESHOLD, days, np.array([candidates.on(day)[0, 0] for day in range(config.days)]))
        ],
    }
    as_of = pd.Timestamp(problem.simulator.as_of)
    return [
        Timeline(as_of, as_of, problem.dates[-1]).chart(
            title,
            f"{_SERIES[name].capitalize()}; the median reaches {median.max():,.0f}",
            _TOPS[name],
            [
                Mark(_LOCKED, days, 0 * flat, _TOPS[name] * locked),
                Mark(_BAND, days, low, high),
                Mark(_MEDIAN, days, median),
                *rules.get(name, ()),
            ],
            _KEYS,
        )
        for name, (low, median, high) in bands.items()
    ]


def policies_figure(cases: Mapping[str, tuple[Problem, Policy]]) -> Figure:
    panels = [panel for title, case in cases.items() for panel in _row(title, *case)]
    subtitle = "After Duque et al.'s Figure 1: our test paths under the published thresholds."
    return figure("Austin under four lock-down policies", subtitle, panels, across=len(_SERIES))
