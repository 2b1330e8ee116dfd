"""Today's R(t) when a series is reported in each of the usual ways, and the alarms on clean series."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from rich.progress import track

from tsafilter.engine import generator
from tsafilter.errors import FitError, InputError
from tsafilter.inputs import load_region
from tsafilter.models.settings import ModelSettings
from tsafilter.models.simulation import Truth, simulate_epidemic
from validation import alarms
from validation.distortions import ADMISSIONS, BOTH, CENSUS, WAYS, fitted
from validation.pages import REPORTS, real_data, table, write_page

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


def draw(errors, named):
    """Both have a row for each way of reporting, and a column for each series."""
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(errors, cmap="RdBu_r", vmin=-0.3, vmax=0.3, aspect="auto")
    for (row, column), error in np.ndenumerate(errors):
        warned = named.iloc[row, column]
        axes.text(
            column,
            row,
            ("refused" if np.isnan(error) else f"{error:+z.2f}") + " w" * int(warned),
            ha="center",
            va="center",
            color="white" if abs(error) > 0.18 else "black",
            weight="normal" if warned or abs(error) <= CLOSE else "bold",
        )
    axes.set_xticks(range(errors.shape[1]), [f"TSA {name}" if name in REAL else name for name in errors])
    axes.set_yticks(range(len(errors)), errors.index.str.replace("`", ""))
    axes.set_xlabel(f"w: a warning names the cause. Bold: off by more than {CLOSE} without one.")
    figure.colorbar(image, shrink=0.5)
    figure.suptitle("Today's median R(t), less that from the clean series")
    figure.savefig(REPORTS / "reporting.png", dpi=80)


def _error_blocks(results):
    cells = results.pivot(index="way", columns="series").loc[results["way"].unique()]
    draw(*(cells[name][results["series"].unique()] for name in ("error", "named")))
    silent = ~(results["error"].abs() <= CLOSE) & ~results["named"]
    distorted = results["way"].isin([way.name for way in WAYS])
    close = (results["error"].abs() <= CLOSE) & distorted
    return (
        "## Distorted series",
        f"Four real series and three simulated ones, of {alarms.DAYS} days each, are distorted in each way, "
        f"and refitted at quick effort from the distorted signal alone. Of {distorted.sum()}, {close.sum()} "
        f"keep today's median R(t) within {CLOSE}, {(results['named'] & ~close).sum()} more get a warning "
        f"that names the cause, and {(silent & distorted).sum()} have neither. A step or a shortfall that "
        "is small beside a series' noise cannot be told from a true turn.",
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
        "## False alarms on daily series",
        f"Screening sees the last {alarms.DAYS} days, on successive Sundays. The real series are as "
        "published, so some alarms are true; the last column leaves out weeks with a fault that hindsight "
        "confirms.",
        table(pd.DataFrame(rows)),
        f"With a quick fit, and so with every check, the status is `warning` in {warned['simulated']} "
        f"simulated region-weeks and {warned['real']} real ones.",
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
        "Each state's weeks to August 2025 are screened as CDC first published them, leaving out NHSN's "
        f"voluntary months. A first report is sound if within a factor of {alarms.SOUND} of its value a "
        "year later. It is a collapse if under a third of a value of at least 30 admissions or 0.3% of "
        "visits. A collapse that continues the weeks before it cannot be seen.",
        table(pd.DataFrame(screened)),
        "The nowcast corrects accepted reports of that size for backfill, from earlier vintages only. "
        "Errors are log ratios to the value a year later.",
        table(pd.DataFrame(revised)),
    )


def _final_blocks():
    every = pd.concat(weeks for _, weeks in track(alarms.weekly_final_values(), "Final values", total=9))
    return (
        "## Final values of weekly series",
        "Of all weeks from October 2022 to August 2025 in the states, the nation and the TSAs, screening "
        f"sets aside {_rate(every['dropped'], 2)} when they are the newest, and "
        f"{every['dropped later'].mean():.2%} in hindsight. Changes of definition found: "
        f"{every['step'].sum()}. A few final values are plainly wrong, so these are upper bounds on false "
        "alarms.",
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
        "Faults of reporting",
        "The thresholds of [screening](../docs/reporting.md) were tuned with these real series in view, so "
        "their rates of alarm are in-sample.",
        *_error_blocks(_distorted(_series(texas))),
        *_daily_blocks(texas),
        *_weekly_blocks(),
        *_final_blocks(),
    )
