"""Each smoothed draw, continued into the future."""

import numpy as np

from tsafilter.engine import generator
from tsafilter.inference.state_space import Parameters, Seed, State, lanes_of
from tsafilter.models.region_model import RegionModel
from tsafilter.signals.reports import Reports


def _carrying_on(
    drawn: np.ndarray, expected: np.ndarray, reports: Reports, fitted: np.ndarray, persistence: float
) -> np.ndarray:
    """Reports whose noise is as large as that `drawn`, but starts from the last report's and fades slowly.

    Most of today's patients will be counted again tomorrow, so a miscount lasts.
    """
    last = np.flatnonzero(np.isfinite(reports.counts))[-1]
    then = fitted[last] * reports.weekday[last]
    noise = (reports.counts[last] / reports.revision[last] - then) / np.sqrt(then + 1)
    carried, kept = np.empty_like(drawn), persistence ** (len(reports.counts) - last)
    for day, (count, mean) in enumerate(zip(drawn, expected, strict=True)):
        noise = kept * noise + np.sqrt(1 - kept**2) * (count - mean) / np.sqrt(mean + 1)
        carried[day], kept = np.rint(np.maximum(mean + noise * np.sqrt(mean + 1), 0)), persistence
    return carried


def project(
    model: RegionModel,
    parameters: Parameters,
    end: State,
    horizon: int,
    seed: Seed,
    paths: State | None = None,
    persistence: float = 0.0,
    rt_days: int | None = None,
) -> State:
    """Arrays of shape (horizon, draws).

    Under each stream's name is what will be reported; the beds needed have no reporting noise. Given the
    draws' `paths`, the share `persistence` of the noise in a count of patients lasts to the next day.
    R(t) is costly, and may be wanted for only the first `rt_days`.
    """
    lasting = [
        name
        for name, signal in model.series.signals.items()
        if persistence and signal.over == "day" and name in (paths or {}) and model.series.observed(name)
    ]
    expected: dict[str, list[np.ndarray]] = {name: [] for name in lasting if name in model.observer.streams}
    state = {name: array.copy() for name, array in end.items()}
    days = []
    for day in range(model.days, model.days + horizon):
        rng = generator(*seed, day)
        model.move_on(state, parameters, day, rng)
        days.append(model.reports(state, parameters, day, rng))
        days[-1] |= model.needs(state, parameters, day)
        if len(days) <= (rt_days or horizon):
            days[-1] |= model.transmission(state, day)
        for name, means in expected.items():
            mean = model.observer.expected(name, model.variables(state, parameters, day), lanes_of(state))
            means.append(mean * model.observer.observations[name].factors[day])
    future = {name: np.array([day[name] for day in days if name in day]) for name in days[0]}
    for name, means in expected.items():
        assert paths is not None
        reports = model.series.streams[name]
        future[name] = _carrying_on(future[name], np.array(means), reports, paths[name], persistence)
    return future
