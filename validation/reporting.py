"""Today's R(t) when a series is reported in each of the usual ways, and the alarms on clean series."""

import numpy as np
import pandas as pd
from rich.progress import track

from tsafilter.engine import generator
from tsafilter.errors import FitError, InputError
from tsafilter.inputs import load_region
from tsafilter.models.settings import ModelSettings
from tsafilter.models.simulation import Truth, simulate_epidemic
from validation import alarms
from validation.distortions import ADMISSIONS, BOTH, CENSUS, WAYS, fitted
from validation.pages import real_data, table, write_page

CLOSE = 0.1
REAL = {"O": "2020-11-22", "Q": "2021-07-25", "E": "2021-10-17", "K": "2020-12-13"}
SIMULATED = {"rising": ("P", 1.15, 12), "level": ("N", 1.0, 6), "falling": ("E", 0.88, 400)}
"""The region, R(t) and the first day's admissions."""
FITTED_WEEKS = 60


def _simulated(code, rt, first_admissions, *seed):
    truth, rng = Truth(steps_per_day=2), generator("reporting", *seed)
    days = simulate_epidemic(load_region(code), rt, first_admissions, ModelSettings(), truth, rng)
    return (
        days[list(BOTH)].set_axis(pd.date_range(end="2021-08-08", periods=len(rt), name="date")).astype(float)
    )


def _fit(days, code, config=None, population=1.0, seed=1):
    region = load_region(code)
    people = tuple(round(population * group) for group in region.population)
    region = region.model_copy(update={"population": people})
    return fitted(days.reset_index().assign(region=code), [region], config, seed)


def _distorted(series):
    """A row for each way of reporting each series, and for its clean counts with another seed."""
    rows = []
    for name, (code, days) in track(series.items(), "Distorted series"):
        clean = {streams: _fit(days[list(streams)], code).rt for streams in (ADMISSIONS, CENSUS, BOTH)}
        again = _fit(days[list(ADMISSIONS)], code, seed=2)
        rows.append((name, "Clean admissions, another seed", again.rt - clean[ADMISSIONS], False, again.note))
        for way in WAYS:
            try:
                reported = way.report(days[list(way.streams)])
                result = _fit(reported, code, way.config(days.index[-1]), way.population)
                error, note = result.rt - clean[way.streams], result.note
            except (InputError, FitError) as refusal:
                error, note = np.nan, str(refusal)
            rows.append((name, way.name, error, any(word in note for word in way.cause), note))
    return pd.DataFrame(rows, columns=["series", "way", "error", "named", "note"])


def _error_blocks(results):
    marks = np.select([results["named"], results["note"] != ""], [" w", " ?"], "")
    silent = ~(results["error"].abs() <= CLOSE) & ~results["named"]
    cells = results["error"].map(lambda error: "refused" if np.isnan(error) else f"{error:+.2f}") + marks
    cells = results.assign(cell=cells.mask(silent, "**" + cells + "**"))
    cells = cells.pivot(index="way", columns="series", values="cell")
    cells = cells.loc[results["way"].unique(), results["series"].unique()]
    distorted = results["way"].isin([way.name for way in WAYS])
    close = (results["error"].abs() <= CLOSE) & distorted
    return (
        "## Distorted series",
        f"Each series has {alarms.DAYS} days. The real ones are those of the TSAs "
        f"{', '.join(f'{code} (to {last})' for code, last in REAL.items())}. The simulated ones have an "
        "R(t) of "
        f"{', '.join(f'{rt:g} from {first} admissions a day' for _, rt, first in SIMULATED.values())}. A "
        "way of reporting one stream is fitted with that stream alone, which is the harder case. A cell is "
        "today's median R(t) less that of the clean series, at quick effort. `w` marks a warning that "
        f"names the cause, and `?` another warning. Bold cells are off by more than {CLOSE} with no warning "
        "of the cause.",
        table(cells.rename_axis("Reported as").reset_index()),
        f"Of {distorted.sum()} distorted series, {close.sum()} are within {CLOSE}, "
        f"{(results['named'] & ~close).sum()} more have a warning that names the cause, and "
        f"{(silent & distorted).sum()} have neither. A step or a shortfall that is small beside a series' "
        "own noise cannot be told from a true turn.",
    )


def _rate(cases, places=1):
    return f"{cases.sum():,} of {len(cases):,} ({cases.mean():.{places}%})" if len(cases) else ""


def _clean_simulations(count):
    """Waves of every size, with R(t) between about 0.7 and 1.4."""
    for seed in range(count):
        rng, days = generator("waves", seed), np.arange(210)
        rt = np.exp(rng.uniform(0.05, 0.3) * np.sin(days / rng.uniform(8, 20) + rng.uniform(0, 2 * np.pi)))
        yield _simulated("E", rt, 10 ** rng.uniform(0, 1.7), seed)


def _daily_blocks(texas):
    simulated, rows = list(_clean_simulations(24)), []
    samples = {"Simulated": ([("E", days) for days in simulated], 1), "Texas's TSAs": (texas.items(), 3)}
    for name, (series, every) in samples.items():
        for streams in (BOTH, ADMISSIONS):
            weeks = pd.concat(
                alarms.daily_alarms(days[list(streams)], load_region(code), every)
                for code, days in track(series, f"{name}: {' and '.join(streams)}")
            )
            rows.append(
                {
                    "Series": f"{name}, {' and '.join(streams)}",
                    "All region-weeks": _rate(weeks["alarm"]),
                    "Those with no fault in hindsight": _rate(weeks["alarm"][~weeks["faulty"]]),
                }
            )
    rng, sundays = generator("fitted weeks"), pd.date_range("2020-10-04", "2023-05-07", freq="7D")
    chosen = zip(rng.choice(list(texas), FITTED_WEEKS), rng.choice(sundays, FITTED_WEEKS), strict=True)
    windows = {
        "simulated": [("E", days[first : first + alarms.DAYS]) for days in simulated for first in (0, 140)],
        "real": [(code, texas[code].loc[:last].tail(alarms.DAYS)) for code, last in chosen],
    }
    warned = {
        name: _rate(
            pd.Series([bool(_fit(days, code).note) for code, days in track(each, f"Fitting {name} weeks")])
        )
        for name, each in windows.items()
    }
    return (
        "## Alarms on daily series",
        f"The checks of the data see the last {alarms.DAYS} days, on every Sunday of the simulated series "
        "and every third Sunday of the real ones. The real series are as published, so some of their "
        "alarms are true. The last column leaves out the weeks in whose last 14 days the same checks find "
        "a fault or a step when they see the whole series.",
        table(pd.DataFrame(rows)),
        f"With a quick fit of both streams, and so with every warning, the status is `warning` in "
        f"{warned['simulated']} simulated region-weeks and {warned['real']} real ones drawn at random.",
    )


def _weekly_blocks():
    screened, revised = [], []
    for name, weeks in track(alarms.weekly_first_reports(), "Weekly vintages", total=5):
        large = weeks[weeks["final"] >= (30 if "admissions" in name else 0.3)]
        sound = weeks[weeks["error"].abs() < np.log(alarms.SOUND)]
        screened.append(
            {
                "Series": name,
                "Sound weeks dropped": _rate(sound["dropped"], 2),
                "Sound weeks with an alarm": _rate(sound["alarm"], 2),
                "Collapses dropped": _rate(large["dropped"][large["error"] < -np.log(alarms.COLLAPSED)]),
            }
        )
        if (kept := large[~large["dropped"]]).empty:
            continue
        corrected = kept["error"] - np.log(kept["factor"])
        revised.append(
            {
                "Series": name,
                "Median error": f"{kept['error'].median():+.3f}",
                "Corrected": f"{corrected.median():+.3f}",
                "Mean size of error": f"{kept['error'].abs().mean():.3f}",
                "Corrected size": f"{corrected.abs().mean():.3f}",
                "Within 1.96 sds": f"{(corrected.abs() < 1.96 * np.sqrt(kept['variance'])).mean():.0%}",
            }
        )
    return (
        "## First reports of weekly series",
        "Each week of each state, DC, Puerto Rico and the nation is judged in the vintage in which CDC "
        "first published it, up to August 2025 and without NHSN's voluntary months. A first report is "
        f"sound if it is within a factor of {alarms.SOUND} of its value a year later. It is a collapse if "
        "it is under a third of that value, and the value is at least 30 admissions or 0.3% of visits. A "
        "collapse that continues the weeks before it cannot be seen.",
        table(pd.DataFrame(screened)),
        "The error is the log of a first report over its value a year later, for accepted reports of that "
        "size. The correction and its sd are learned from earlier vintages only.",
        table(pd.DataFrame(revised)),
    )


def _final_blocks():
    series = dict(track(alarms.weekly_final_values(), "Final weekly values", total=9))
    every = pd.concat(series.values())
    series |= {"The nation's": every[every["region"] == "US"], "All": every}
    rows = [
        {
            "Series": name,
            "Set aside when newest": _rate(weeks["dropped"], 2),
            "With an alarm": f"{weeks['alarm'].mean():.2%}",
            "Set aside in hindsight": f"{weeks['dropped later'].mean():.2%}",
            "Changes of definition": str(weeks["step"].sum()),
        }
        for name, weeks in series.items()
    ]
    return (
        "## Final values of weekly series",
        "Every week of each state, DC, Puerto Rico, the nation and the 22 TSAs, from October 2022 to August "
        "2025, without NHSN's voluntary months. Each is judged as the newest of "
        f"{alarms.WEEKS} weeks, and again within the whole series. All final values count as sound, though "
        "a few are plainly wrong, so these rates are upper bounds.",
        table(pd.DataFrame(rows)),
    )


def _texas():
    counts = pd.read_csv(real_data("texas/tsa_hospital.csv"), parse_dates=["date"], index_col="date")
    return {code: rows[list(BOTH)].asfreq("D") for code, rows in counts.groupby("region")}


def _series(texas):
    real = {code: (code, texas[code].loc[:last].tail(alarms.DAYS)) for code, last in REAL.items()}
    return real | {
        name: (code, _simulated(code, np.full(alarms.DAYS, rt), first, name))
        for name, (code, rt, first) in SIMULATED.items()
    }


def main():
    texas = _texas()
    write_page(
        "reporting",
        "Counts as they are reported",
        "[The manual](../docs/reporting.md) gives the rules that are measured here. Their thresholds were "
        "chosen with the same real series in view, so the rates of alarm on those are not out of sample.",
        *_error_blocks(_distorted(_series(texas))),
        *_daily_blocks(texas),
        *_weekly_blocks(),
        *_final_blocks(),
    )
