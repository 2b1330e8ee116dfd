"""One virus in one region, as a run's posterior has it: the patients, and the reports that will come."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.inference import State
from tsafilter.signals import SIGNALS, WEEKLY
from tsafilter.store.draws import stored_draws
from tsafilter.store.run import Run

DAY, WEEK = pd.Timedelta(days=1), pd.Timedelta(days=7)
Weeks = dict[str, pd.DataFrame]
"""By signal: a row for each week's Saturday, and a column for each draw."""


class Revision(NamedTuple):
    """A first report over its final value: the mean, and the variance of its log."""

    factor: float = 1.0
    variance: float = 0.0


@dataclass(frozen=True)
class VirusDraws:
    """patients: a row a day, past and to come. weeks: the final values. icu_share: by draw, if it is known.

    history: the published weeks of all years, by signal; those that screening set aside are missing.
    bounds: of CDC's activity levels.
    """

    name: str
    as_of: pd.Timestamp
    patients: pd.DataFrame
    weeks: Weeks
    history: pd.DataFrame
    revisions: dict[str, Revision]
    stay_days: float
    icu_share: np.ndarray | None = None
    bounds: tuple[float, ...] | None = None

    @property
    def last_day(self) -> pd.Timestamp:
        return min(self.patients.index[-1], *(each.index[-1] for each in self.weeks.values()))

    def newest(self, signal: str) -> pd.Timestamp | None:
        return self.history[signal].last_valid_index()

    def first_reports(self, signal: str, weeks: pd.DatetimeIndex, rng: np.random.Generator) -> np.ndarray:
        """(weeks, draws). The first week has been published; if it has not, its median stands in."""
        final = self.weeks[signal].reindex(weeks).ffill().bfill().to_numpy(float)
        factor, variance = self.revisions.get(signal, Revision())
        unit = SIGNALS[signal].unit
        first = factor * final * np.exp(np.sqrt(variance) * rng.standard_normal(final.shape) - variance / 2)
        published = self.history[signal].get(weeks[0], np.nan)
        first = np.rint(first / unit) * unit
        first[0] = np.median(first[0]) if np.isnan(published) else published
        return np.asarray(first)


def daily_patients(
    as_of: pd.Timestamp, past: np.ndarray, future: np.ndarray, weekly: pd.DataFrame | None
) -> pd.DataFrame:
    """From (days, draws) on each side of the as-of date; after those, along the season's weekly means."""
    known = np.vstack([past, future]).astype(float)
    days = pd.date_range(as_of - (len(past) - 1) * DAY, periods=len(known))
    if weekly is not None and len(later := weekly[weekly.index - 3 * DAY > days[-1]]):
        knots = np.r_[0, (later.index - 3 * DAY - days[-1]).days]
        values = np.vstack([known[-1], later.to_numpy(float)])
        places = np.interp(np.arange(1, knots[-1] + 4), knots, np.arange(len(knots)))
        before, share = np.floor(places).astype(int), places[:, None] % 1
        known = np.vstack([known, (1 - share) * values[before] + share * values[np.ceil(places).astype(int)]])
    return pd.DataFrame(known, pd.date_range(days[0], periods=len(known)))


def virus_draws(
    name: str,
    as_of: pd.Timestamp,
    past: State,
    future: State,
    weekly: Weeks,
    season: Weeks,
    history: pd.DataFrame,
    reports: dict[str, pd.DataFrame],
) -> VirusDraws:
    """`reports`: by signal, the fitted days' `count`, `discounted`, `revision` and `revision_variance`."""
    history, revisions = history.reindex(columns=list(WEEKLY)).astype(float), {}
    for signal, days in reports.items():
        faulty = days.index[days["discounted"]].to_period("W-SAT").end_time.normalize()
        history.loc[history.index.isin(faulty), signal] = np.nan
        if len(accepted := days[days["count"].notna() & ~days["discounted"]]):
            newest = accepted[accepted.index > accepted.index[-1] - WEEK].mean()
            revisions[signal] = Revision(float(newest["revision"]), float(newest["revision_variance"]))
    weeks = {
        signal: pd.concat([season[signal].drop(near.index, errors="ignore"), near]).sort_index()
        if signal in season
        else near
        for signal, near in weekly.items()
    }
    critical = future.get("icu_beds_needed")
    return VirusDraws(
        name,
        as_of,
        daily_patients(as_of, past["census"], future["beds_needed"], season.get("census")),
        weeks,
        history,
        revisions,
        float(np.median(past["length_of_stay"][-1])),
        None if critical is None else critical.sum(axis=0) / np.maximum(future["beds_needed"].sum(axis=0), 1),
    )


def read_virus(run: Run, code: str) -> VirusDraws:
    with stored_draws(run, code) as file:
        if not file.has("predictions", "beds_needed") or not file.has("posterior", "length_of_stay"):
            raise InputError(
                f"{run.folder} has no count of admissions or patients for {code}, as when it is fitted to "
                "emergency visits alone. Run it again with its admissions, or its state's."
            )

        def arrays(group: str, *names: str) -> State:
            return {name: file.draws(group, name).T for name in names if file.has(group, name)}

        def by_week(group: str) -> Weeks:
            return {
                name: pd.DataFrame(draws, pd.DatetimeIndex(file.dates(group, name)).as_unit(run.as_of.unit))
                for name, draws in arrays(group, *WEEKLY, "census").items()
            }

        past = arrays("posterior", "census", "length_of_stay")
        reports = {
            name: pd.DataFrame(
                {
                    "count": file.array("observed_data", name),
                    "discounted": file.array("constant_data", f"{name}_flag") > 0,
                    "revision": file.array("constant_data", f"{name}_revision"),
                    "revision_variance": file.array("constant_data", f"{name}_revision_variance"),
                },
                pd.date_range(end=run.as_of, periods=len(past["census"])),
            )
            for name in WEEKLY
            if file.has("constant_data", f"{name}_revision")
        }
        history = run.history[run.history["region"] == code]
        return virus_draws(
            run.pathogen["name"] if run.pathogen else "the disease",
            run.as_of,
            past,
            arrays("predictions", "beds_needed", "icu_beds_needed"),
            by_week("weekly"),
            by_week("season"),
            history.pivot(index="date", columns="stream", values="value"),
            reports,
        )
