"""What the checks of the data say of series that nobody distorted. They need no fit."""

import numpy as np
import pandas as pd

from tsafilter.inputs import load_region, read_hospital_data
from tsafilter.inputs.places import named_regions
from tsafilter.quality.assessment import assess
from tsafilter.quality.screening import REPEAT
from tsafilter.runs.settings import Config
from validation.pages import real_data

DAYS, WEEKS = 63, 13
SOUND, COLLAPSED = 1.5, 3
_CONFIG = Config()
_VOLUNTARY = {"covid": "2024-05-01", "flu": "2024-05-01", "rsv": "2020-01-01"}
"""NHSN's reporting was voluntary from these dates to the week that ended on 2024-11-02."""


def daily_alarms(series, region, every):
    """A row for each Sunday. `faulty`: with hindsight, screening finds a fault in its last two weeks."""
    whole, rows = assess(series, {}, None, region, _CONFIG), []
    faults = ((whole.flags > 0) & (whole.flags != REPEAT)).any(axis=1)
    faults |= series.index.isin([each.date for each in whole.findings if each.kind == "definition-change"])
    first = series.dropna(how="all").index[0] + pd.Timedelta(days=27)
    for last in pd.date_range(first, series.index[-22], freq="W-SUN")[ord(region.code[0]) % every :: every]:
        doubts = assess(series.loc[:last].tail(DAYS), {}, None, region, _CONFIG).warnings
        rows.append({"alarm": bool(doubts), "faulty": faults.loc[:last].tail(14).any()})
    return pd.DataFrame(rows)


def _first_reports(vintages, final, stream):
    """For each region and week, the verdict on the vintage in which that week first appeared."""
    rows = []
    for code, own in vintages.groupby("region"):
        region, known = load_region(code), own.pivot(index="as_of", columns="date", values=stream).ffill()
        newest = known.apply(pd.Series.last_valid_index, axis=1).drop_duplicates()
        days = known.T.asfreq("D")
        for as_of, last in newest.items():
            values = days[as_of].loc[:last].tail(7 * WEEKS).rename(stream)
            periods = {stream: np.full(len(values), 7)}
            found = assess(values.to_frame(), periods, own[own["as_of"] <= as_of], region, _CONFIG)
            reports = found.reports[stream]
            rows.append(
                {
                    "first": values.iloc[-1],
                    "final": final.get((code, last), np.nan),
                    "dropped": np.isnan(reports.counts[-1]),
                    "alarm": bool(found.warnings),
                    "factor": reports.revision[-1],
                    "variance": reports.revision_variance[-1],
                }
            )
    unit = 1 if stream == "admissions" else 0.01
    weeks = pd.DataFrame(rows).dropna()
    return weeks.assign(error=np.log((weeks["first"] + unit) / (weeks["final"] + unit)))


def _read(name):
    table = pd.read_csv(real_data(f"weekly/{name}.csv.gz"), parse_dates=["date"])
    return table.assign(as_of=pd.to_datetime(table["as_of"])) if "as_of" in table else table


def _mandatory(admissions, virus):
    return admissions[~admissions["date"].between(_VOLUNTARY[virus], "2024-11-02")].dropna()


def weekly_first_reports():
    """By series, every first report in CDC's vintages."""
    for virus in _VOLUNTARY:
        vintages, final = (_read(f"{virus}_admissions_{kind}") for kind in ("vintages", "final"))
        final = final.set_index(["region", "date"])["admissions"]
        yield f"{virus} admissions", _first_reports(_mandatory(vintages, virus), final, "admissions")
    for virus in ("covid", "rsv"):
        vintages, final = (
            _read(f"ed_states_{kind}").query(f"pathogen == '{virus}'") for kind in ("vintages", "final")
        )
        final = final.set_index(["region", "date"])["ed_percent"]
        yield f"{virus} ED share", _first_reports(vintages.dropna(), final, "ed_percent")


def _final_weeks(table, stream):
    """For each region and week, the verdicts when it is the newest, and when the series has ended."""
    rows = []
    for code, own in table.dropna(subset=stream).groupby("region"):
        region, days = load_region(code), own.set_index("date")[[stream]].sort_index().asfreq("D")

        def judged(days, region=region):
            return assess(days, {stream: np.full(len(days), 7)}, None, region, _CONFIG)

        whole = judged(days)
        steps = [each.date for each in whole.findings if each.kind == "definition-change"]
        for stop in np.flatnonzero(days[stream].notna()) + 1:
            found = judged(days.iloc[max(stop - 7 * WEEKS, 0) : stop])
            rows.append(
                {
                    "region": code,
                    "dropped": np.isnan(found.reports[stream].counts[-1]),
                    "alarm": bool(found.warnings),
                    "dropped later": np.isnan(whole.reports[stream].counts[stop - 1]),
                    "step": days.index[stop - 1] in steps,
                }
            )
    return pd.DataFrame(rows)


def weekly_final_values():
    """By series, every week since NSSP's first, at the value that it had a year later."""
    nssp, visits = real_data("weekly/published/nssp_to_2025-08-30.parquet"), _read("ed_states_final")
    for virus in _VOLUNTARY:
        admissions = _mandatory(_read(f"{virus}_admissions_final"), virus)
        tsas = read_hospital_data(nssp, regions=named_regions("tsas"), pathogen=virus).table
        yield (
            f"{virus} admissions",
            _final_weeks(admissions[admissions["date"] >= "2022-10-01"], "admissions"),
        )
        yield f"{virus} ED share", _final_weeks(visits[visits["pathogen"] == virus], "ed_percent")
        yield f"{virus} ED share, TSAs", _final_weeks(tsas, "ed_percent")
