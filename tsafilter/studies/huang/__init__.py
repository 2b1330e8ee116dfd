"""Huang et al. (2020): SSIR-HCD for Harris County, trained to 22 June 2020 and tested on the next week."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tsafilter.engine import generator
from tsafilter.errors import InputError
from tsafilter.files import write_csv
from tsafilter.reopening import analysis, held_out
from tsafilter.reopening.data import sources
from tsafilter.reopening.data.observations import DAY, WEEK, Observed
from tsafilter.reopening.models import huang
from tsafilter.reopening.models.equations import Values
from tsafilter.reopening.page.sentences import day, title
from tsafilter.reopening.schedule import ACTUAL
from tsafilter.reopening.settings import load_config
from tsafilter.store.folder import PathLike, staged
from tsafilter.studies import find_file
from tsafilter.studies.figures import FOLDER, Figure, save
from tsafilter.studies.findings import Findings
from tsafilter.studies.huang.figures import counterfactuals_figure, fit_figure

ORIGIN = pd.Timestamp("2020-06-22")
ORIGINS = pd.to_datetime(
    ["2020-05-25", "2020-06-01", "2020-06-08", "2020-06-15", ORIGIN, "2020-06-26", "2020-06-29", "2020-07-01"]
)
"""Weekly, and two more after the paper's; the census ends on 8 July."""
DATES = pd.date_range("2020-05-01", periods=161)
# The paper's Tables 3 and 4 are not available. These are printed in the authors' notebook.
AUTHORS = {
    **{"low_r": 0.100, "low_shape": 0.667, "low_days": 9.998},
    **{"high_r": 0.634, "high_shape": 0.507, "high_days": 10.871},
    **{"hospitalised_share": 1 - 0.990, "ward_days": 10.000, "critical_days": 3.925},
    **{"critical_share": 0.450, "fatal_share": 0.200},
}
_CRITICAL_IN_COUNTERFACTUALS = 0.2
# From the paper's text; its errors are MSEs divided by 7. The order of the three baselines is presumed.
_PAPERS_ERRORS = {
    "published": 8.04,
    "sir_hcd": 54.04,
    "exponential_smoothing": 649.63,
    "autoregression": 22.48,
    "arima": 20.98,
}
_NOTEBOOKS_FORECASTS = {"hospitalized": (884.5, 1291.2), "deaths": (319.4, 365.1)}
_PAPERS_PEAK_FALLS = {"no_reopening": 2500.0, "phase_1_only": 1500.0}

Row = tuple[str, float, float]


def read_harris(data: PathLike) -> sources.Evidence:
    files = [find_file(Path(data), f"harris/{name}", name) for name in ("hospital.csv", "deaths_nyt.csv")]
    if None in files:
        raise InputError(
            f"{data} lacks Harris County's hospital.csv or deaths_nyt.csv. Give --data a folder with both; "
            "docs/reopening.md says where they are published."
        )
    found = [file for file in files if file]
    evidence = sources.from_data(found, sources.PAPERS_REGION, None, load_config({"model": "published"}))
    observed = evidence.observed
    week = observed.smoothed[["census", "deaths"]].reindex(pd.date_range(ORIGIN + DAY, periods=WEEK))
    if week.isna().any(axis=None):
        raise InputError(f"{data}: the census and deaths must reach 2020-06-29. Give the whole series.")
    return evidence


def _course(values: Values, scenario: str, observed: Observed) -> pd.DataFrame:
    shares = load_config(None).schedules()[scenario].shares(DATES)
    course = huang.courses(values, shares, observed.population)
    return pd.DataFrame({name: curves[0] for name, curves in course.items()}, DATES)


def _test_error(values: Values, observed: Observed) -> float:
    errors = _course(values, ACTUAL, observed)["hospitalized"] - observed.smoothed["census"]
    return float((errors[ORIGIN + DAY : ORIGIN + WEEK * DAY] ** 2).mean())


def _authors_values(observed: Observed) -> Values:
    return {name: np.array([value]) for name, value in AUTHORS.items()} | huang.first_state(observed)


def _authors_counterfactuals(observed: Observed) -> dict[str, pd.DataFrame]:
    values = _authors_values(observed)
    values["critical"] = _CRITICAL_IN_COUNTERFACTUALS * values["patients"]
    return {name: _course(values, name, observed) for name in (ACTUAL, *_PAPERS_PEAK_FALLS)}


def with_authors_parameters(observed: Observed) -> list[Row]:
    course = _course(_authors_values(observed), ACTUAL, observed)
    rows = [
        (f"authors_{quantity}[{date:%Y-%m-%d}]", figure, course[quantity][date])
        for quantity, figures in _NOTEBOOKS_FORECASTS.items()
        for date, figure in zip((ORIGIN + DAY, ORIGIN + WEEK * DAY), figures, strict=True)
    ]
    peaks = {
        name: course["hospitalized"].max() for name, course in _authors_counterfactuals(observed).items()
    }
    return rows + [
        (f"authors_peak_fall[{name}]", fall, peaks[ACTUAL] - peaks[name])
        for name, fall in _PAPERS_PEAK_FALLS.items()
    ]


def _errors(origins: pd.DataFrame) -> list[Row]:
    rows = []
    for row in (
        origins[origins["origin"] == ORIGIN]
        .sort_values("quantity", ascending=False, kind="stable")
        .itertuples()
    ):
        paper = _PAPERS_ERRORS.get(row.model, np.nan) if row.quantity == "hospitalized" else np.nan
        rows.append((f"{row.quantity}_mse[{row.model}]", WEEK * paper, row.mse))
        if row.quantity == "hospitalized":
            rows.append((f"{row.quantity}_mse_over_days[{row.model}]", paper, row.mse_over_days))
    return rows


def _our_fits(observed: Observed, seed: int) -> list[huang.PublishedFit]:
    """With the low-contact R(t) kept below the other, and without."""
    known, config = observed.until(ORIGIN), load_config(None)
    shares, bounds = config.schedules()[ACTUAL].shares(DATES), huang.free_ranges(known)
    return [
        huang.PublishedFit(known, shares, bounds, config.starts, generator(seed, "published"), ordered=order)
        for order in (True, False)
    ]


def _fragility(observed: Observed, ordered: huang.PublishedFit, free: huang.PublishedFit) -> list[Row]:
    """The test error of fits that the training weeks cannot tell from the best one."""
    errors = [_test_error(end.values, observed) for end in ordered.good]
    return [
        ("hospitalized_mse[published, worst equally good start]", np.nan, max(errors)),
        ("hospitalized_mse[published, groups free to swap]", np.nan, _test_error(free.best, observed)),
    ]


def _figures(observed: Observed, ours: huang.PublishedFit) -> dict[str, Figure]:
    fits = {"The authors' parameters": _authors_values(observed), "Our fit": ours.best}
    fitted = {name: _course(values, ACTUAL, observed) for name, values in fits.items()}
    others = {title(name): course for name, course in _authors_counterfactuals(observed).items()}
    return {
        "fit": fit_figure(fitted, observed, ORIGIN),
        "counterfactuals": counterfactuals_figure(others, observed, ORIGIN),
    }


def judge(found: Findings) -> None:
    found.amount("Patients on 29 June, by the authors' parameters", "authors_hospitalized[2020-06-29]")
    for name in _PAPERS_PEAK_FALLS:
        found.amount(f"{title(name)}: the fall of the peak, by the same", f"authors_peak_fall[{name}]")
    theirs, ours = (of("hospitalized_mse[published]") for of in (found.published, found.ours))
    found.add("SSIR-HCD's MSE in the test week", f"{theirs:.1f}", f"{ours:.1f}", "no larger", ours <= theirs)
    errors = {held_out.NAMES[model]: found.ours(f"hospitalized_mse[{model}]") for model in _PAPERS_ERRORS}
    best, claimed = min(errors, key=errors.__getitem__), held_out.NAMES["published"]
    found.add("The best of the paper's models in that week", claimed, best, "the same", best == claimed)


def errors_by_origin(origins: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """From origins.csv, each model's MSE (a row) in each week, and their geometric mean."""
    errors = origins[origins["quantity"] == quantity].pivot_table("mse", "model", "origin", sort=False)
    means = {"Geometric mean": np.exp(np.log(errors).mean(axis=1))}
    return errors.rename(columns=day).assign(**means).rename(held_out.NAMES)


def reproduce_reopening(
    data: PathLike,
    *,
    out: PathLike | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Return the comparison. With `out`, save it with findings, figures, origins.csv and our what-ifs.

    The folder `data`, or one within it, holds hospital.csv and deaths_nyt.csv.
    """
    evidence, config = read_harris(data), load_config(None)
    observed = evidence.observed
    models = ["published", "sir_hcd", *["neural"] * held_out.has_neural(), "default"]
    names = ["comparison.csv", "findings.csv", "origins.csv", FOLDER, *analysis.FILES]
    with nullcontext() if out is None else staged(out, analysis.RECORD, names) as folder:
        tested = [origin for origin in ORIGINS if origin + WEEK * DAY <= observed.dates[-1]]
        origins = held_out.held_out_errors(observed, tested, models, config, seed, jobs, progress)
        known = replace(evidence, observed=observed.until(ORIGIN + WEEK * DAY))
        to_day_160 = load_config({"horizon": (DATES[-1] - known.observed.dates[-1]).days})
        ours = analysis.analyse(known, to_day_160, seed, jobs, progress)
        peaks = ours.effects[ours.effects["measure"] == "peak_hospitalized"].set_index("scenario")["median"]
        fits = _our_fits(observed, seed)
        rows = [
            *with_authors_parameters(observed),
            *(
                (f"default_peak_fall[{name}]", fall, -peaks[name])
                for name, fall in _PAPERS_PEAK_FALLS.items()
            ),
            *_errors(origins),
            *_fragility(observed, *fits),
        ]
        comparison = pd.DataFrame(rows, columns=["quantity", "published", "ours"])
        if folder:
            analysis.save(ours, folder)
            write_csv(folder / "origins.csv", origins)
            write_csv(folder / "comparison.csv", comparison)
            judge(found := Findings(comparison.set_index("quantity")))
            write_csv(folder / "findings.csv", found.table())
            save(_figures(observed, fits[0]), folder)
    return comparison
