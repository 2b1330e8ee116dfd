"""What an analyst should know before trusting a region's numbers."""

import numpy as np
import pandas as pd

from tsafilter.findings import counted, listed
from tsafilter.quality.warnings import CHECK_POPULATION
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.fit import Fit
from tsafilter.runs.stages.screen import Prepared
from tsafilter.signals import PRIMARY
from tsafilter.store.record import Diagnostics
from tsafilter.store.run import STALE_DAYS

LOW_EFFECTIVE_DRAWS = 25
RECENT_DAYS = 14
SHORT_DAYS = 21
_HARDLY_EXPLAINED = 5.0
"""An effective sample size below this, summed over filters, marks a day that almost no particle explains."""
_FAR_OUTSIDE = 1.5
"""In widths of the central 80% of what the model would report: about four sds."""
_PARTED = 2.0
_WAVE_DAYS = 84
_MOST_INFECTED = 0.5
_MOST_PLAUSIBLE = {
    "length_of_stay": ("a stay of {:.0f} days", 90),
    "reporting": ("{:.0f} reported admissions for each true one", 8),
}
_DOUBTFUL_SHARE = 0.25
_BEFORE_MOST_INFECTIONS = pd.Timestamp("2020-07-01")


def diagnostics(prepared: Prepared, fit: Fit) -> Diagnostics:
    effective, filtered = fit.smoothed.effective_draws, fit.smoothed.filtered
    unexplained = filtered.ess.mean(axis=1) < _HARDLY_EXPLAINED
    counts = prepared.accepted[list(prepared.series.seen)].dropna(how="all")
    return {
        "first_day": f"{prepared.dates[0]:%Y-%m-%d}",
        "last_count": f"{counts.index[-1]:%Y-%m-%d}",
        "streams": list(counts),
        "weekly": prepared.weekly,
        "levels": prepared.ed_scale.levels,
        "level_sd": prepared.ed_scale.sd,
        "ed_coverage": prepared.ed_coverage,
        "usual_capacities": prepared.usual_capacities,
        "mobility_components": prepared.series.mobility.shape[1],
        "parameters": fit.estimate.parameters,
        "loglik": filtered.log_likelihood,
        "loglik_se": filtered.standard_error,
        "effective_draws": {
            "recent": float(effective[-RECENT_DAYS:].min()),
            "median": float(np.median(effective)),
            "least": float(effective.min()),
        },
        "least_ess": float(filtered.ess.mean(axis=1).min()),
        "unexplained_days": [f"{day:%Y-%m-%d}" for day in prepared.dates[unexplained]],
        "days_reused": fit.resumed_at,
    }


def _misfits(prepared: Prepared, fit: Fit) -> dict[str, pd.DataFrame]:
    """By stream, the recent reports that lie far outside what the fitted epidemic would report."""
    found, days = {}, slice(-2 * RECENT_DAYS, None)
    for name, stream in prepared.series.streams.items():
        # The ICU has factors of its own to follow any count.
        if name == "icu_census" or f"reported_{name}" not in fit.smoothed.paths:
            continue
        draws, seen = fit.smoothed.paths[f"reported_{name}"][days], stream.counts[days]
        low, middle, high = np.sqrt(np.quantile(draws, [0.1, 0.5, 0.9], axis=1))
        rounding = np.sqrt(prepared.series.signals[name].unit) / 2
        far = np.abs(np.sqrt(seen) - middle) > _FAR_OUTSIDE * np.maximum(high - low, rounding)
        if far.any():
            found[name] = pd.DataFrame({name: seen, "expected": middle**2}, prepared.dates[days])[far]
    return found


def _likely_cause(name: str, misfits: pd.DataFrame) -> str:
    above = misfits[name] > misfits["expected"]
    if len(misfits) > 2 and above.nunique() == 1:
        cause = (
            "Either transmission changed more sharply than the model allows, or the definition did: "
            "if so, declare it in breaks under [reporting]."
        )
    elif len(misfits) > 2:
        cause = "The reports may come in batches: give each total's days in a period_days column."
    else:
        fault = "a backlog or an error" if above.iloc[-1] else "a hospital that did not report"
        cause = f"The likely reason is {fault}: correct the report, or list it in drop under [screening]."
    last = misfits.tail(3)
    reports = ", ".join(
        f"{day:%Y-%m-%d} ({seen:.10g} against about {float(f'{expected:.2g}'):.10g})"
        for day, seen, expected in last.itertuples()
    )
    earlier = f", nor on {counted(len(misfits) - 3, 'earlier day')}" * (len(misfits) > 3)
    return f"The model cannot explain {name} on {reports}{earlier}. {cause}"


def _days_covered(prepared: Prepared, name: str, dates: pd.DatetimeIndex) -> int:
    """By those of a stream's reports that are of the last two weeks."""
    recent = prepared.dates.isin(dates[dates > prepared.dates[-1] - pd.Timedelta(days=RECENT_DAYS)])
    return int(prepared.series.streams[name].period[recent].sum())


def _of_parting(prepared: Prepared, fit: Fit) -> list[str]:
    """Visits and admissions tell of one epidemic only while their ratio holds."""
    paths, days = fit.smoothed.paths, 2 * RECENT_DAYS
    counted = prepared.accepted.tail(days).notna().any()
    if not all(name in paths and counted.get(name) for name in ("admissions", "ed_percent")):
        return []
    ratios = np.log((paths["ed_percent"][-days:] + 1e-6) / (paths["admissions"][-days:] + 1e-6))
    change = float(np.exp(np.median(ratios[-1] - ratios[0])))
    if 1 / _PARTED < change < _PARTED:
        return []
    return [
        f"Emergency visits and admissions have parted since {prepared.dates[-days:][0]:%Y-%m-%d}: there are "
        f"{change:.2g} times as many visits to an admission. The likely reason is a change in who reports. "
        "List the faulty weeks in drop under [screening]."
    ]


def _of_fit(prepared: Prepared, fit: Fit, found: Diagnostics) -> list[str]:
    """A strained filter is a symptom. More effort is advised only when the data show no cause."""
    effective = min(found["effective_draws"]["recent"], found["effective_draws"]["median"])
    since = f"{prepared.dates[-2 * RECENT_DAYS :][0]:%Y-%m-%d}"
    strained = effective < LOW_EFFECTIVE_DRAWS or any(day >= since for day in found["unexplained_days"])
    said = _of_infections(prepared, fit) + _of_going_astray(prepared, fit)
    if not prepared.warnings:
        said += [
            _likely_cause(name, misfits)
            for name, misfits in _misfits(prepared, fit).items()
            if strained or _days_covered(prepared, name, misfits.index) > 2
        ]
        said += _of_parting(prepared, fit) * (not said)
    if strained:
        ess = fit.smoothed.filtered.ess.mean(axis=1)
        thinnest = prepared.dates[-2 * RECENT_DAYS :][ess[-2 * RECENT_DAYS :].argmin()]
        if (outbreak := _outbreak(prepared)) is not None:
            cause = f" The outbreak of {outbreak:%Y-%m-%d} began more suddenly than the model expects."
        elif said or prepared.warnings:
            cause = ""
        else:
            cause = " No report stands out as the cause: raise --effort, or particles under [effort]."
        said.append(
            f"Few effective draws (about {effective:.0f}; the filter was thinnest on {thinnest:%Y-%m-%d}), "
            f"so intervals may be too narrow.{cause}"
        )
    return said


def _outbreak(prepared: Prepared) -> pd.Timestamp | None:
    """The newest day of the last four weeks on which patients came after two weeks of reported zeros."""
    counts = prepared.accepted[list(prepared.series.seen)].dropna(how="all")
    days = counts.index[counts.fillna(0).to_numpy().any(axis=1)]
    zeros = counts.index.difference(days)
    for day in days[days > prepared.dates[-1] - pd.Timedelta(days=2 * RECENT_DAYS)][::-1]:
        before = counts.loc[day - pd.Timedelta(days=RECENT_DAYS) : day].index[:-1]
        if len(before) > 1 and before.isin(zeros).all():
            return day
    return None


def _of_infections(prepared: Prepared, fit: Fit) -> list[str]:
    if "infections" not in fit.smoothed.paths:
        return []
    infections, people = fit.smoothed.paths["infections"][-_WAVE_DAYS:], sum(prepared.region.population)
    if "reporting" in fit.smoothed.paths and not prepared.series.observed("census"):
        # With no census to check it, a fit that runs out of people takes admissions to be over-reported.
        infections = infections * np.maximum(fit.smoothed.paths["reporting"][-_WAVE_DAYS:], 1)
    share = np.median(infections.sum(axis=0, dtype=float)) / people
    if share < _MOST_INFECTED or any(CHECK_POPULATION in doubt for doubt in prepared.warnings):
        return []
    return [
        f"To explain these counts the fit infects {share:.0%} of {people:,} people in "
        f"{len(infections) / 7:.0f} weeks, which by itself pulls R(t) down. {CHECK_POPULATION}"
    ]


def _of_going_astray(prepared: Prepared, fit: Fit) -> list[str]:
    """However long ago it was, the share ever infected rests on it."""
    for name, (words, most) in _MOST_PLAUSIBLE.items():
        if (
            name in fit.smoothed.paths
            and (middle := np.median(fit.smoothed.paths[name], axis=1)).max() > most
        ):
            day = prepared.dates[middle.argmax()]
            return [
                f"The fit needs {words.format(middle.max())} on {day:%Y-%m-%d}, "
                "so the streams contradict each "
                "other. Declare a change of definition in breaks under [reporting], or --start later."
            ]
    return []


def _of_scarcity(prepared: Prepared) -> list[str]:
    """Data that are too old, too short or too empty to give today's trend."""
    dates, streams, said = prepared.dates, prepared.series.seen, []
    counts = prepared.accepted[list(streams)]
    last = int(np.flatnonzero(counts.notna().any(axis=1))[-1])
    # A weekly report is not late until the next one is.
    period = max(stream.period[last] for stream in streams.values() if np.isfinite(stream.counts[last]))
    if len(dates) - last > STALE_DAYS + period and not any(
        "Stale data" in doubt for doubt in prepared.warnings
    ):
        said.append(f"Stale data: the last usable count is from {dates[last]:%Y-%m-%d}.")
    for name, other in (("admissions", "ed_percent"), ("ed_percent", "admissions")):
        if not said and {name, other} <= streams.keys():
            ended, goes_on = (counts[each].last_valid_index() for each in (name, other))
            if (goes_on - ended).days > 2 * RECENT_DAYS:
                said.append(
                    f"The reports of {name} stop on {ended:%Y-%m-%d}: "
                    f"later figures are estimated from {other}."
                )
    if len(dates) < SHORT_DAYS:
        said.append(f"Only {len(dates)} days of data: the priors weigh heavily.")
    recent = counts.tail(2 * RECENT_DAYS).dropna(how="all")
    patients = recent.index[recent.fillna(0).to_numpy().any(axis=1)]
    if len(recent) and patients.empty:
        said.append("No patients in the last four weeks: the data say little about R(t).")
    elif len(recent) > 2 and patients[0] >= max(recent.index[-2], recent.index[-1] - pd.Timedelta(days=1)):
        said.append(f"The first patients for weeks came on {patients[0]:%Y-%m-%d}: too new to show a trend.")
    return said


def warnings(prepared: Prepared, fit: Fit) -> list[str]:
    """Each makes the region's status `warning`."""
    return prepared.warnings + _of_scarcity(prepared) + _of_fit(prepared, fit, diagnostics(prepared, fit))


def of_total(people: dict[str, int], doubtful: list[str]) -> list[str]:
    """A total is in doubt when much of it is."""
    if sum(people[code] for code in doubtful) <= _DOUBTFUL_SHARE * sum(people.values()):
        return []
    return [f"Much of it rests on regions with a warning: {listed(doubtful)}."]


def remarks(prepared: Prepared, options: Options) -> list[str]:
    """Limits of the data that are no fault of the fit."""
    series, stay, said = prepared.series, options.config.parameters.stay.value, []
    visits = series.observed("ed_percent")
    if prepared.ed_scale.levels == "tied":
        said.append(
            "Emergency visits only: admissions and patients are a share of the state's, and uncertain."
        )
    elif prepared.ed_scale.levels == "assumed":
        said.append("Emergency visits only: they give the trend, but no count of admissions or patients.")
    elif options.model is not None:
        pass  # Its assumptions are its author's.
    elif not series.observed("admissions"):
        said.append(
            f"{'No admissions' if visits else 'Census only'}: "
            f"prevalence and incidence rest on an assumed stay of about {stay:g} days."
        )
    elif not series.observed("census"):
        said.append(
            f"{'No census' if visits else 'Admissions only'}: "
            f"the census rests on an assumed stay of about {stay:g} days."
        )
    config = options.config
    counts_infections = options.model is None and not config.dynamics.depletion_days
    if len(series.earlier_census) and config.disease.initial_immune is None and counts_infections:
        said.append(f"Infections before {prepared.dates[0]:%Y-%m-%d} are inferred from the earlier census.")
    first = prepared.dates[0] - pd.Timedelta(days=len(series.earlier_census))
    if first > _BEFORE_MOST_INFECTIONS and config.disease.initial_immune is None and counts_infections:
        said.append(f"Cumulative incidence leaves out all infections before {first:%Y-%m-%d}.")
    if discounted := int((prepared.flags.filter(PRIMARY).tail(2 * RECENT_DAYS) > 0).sum().sum()):
        said.append(f"{discounted} count{'s' * (discounted > 1)} of the last four weeks treated as missing.")
    return said
