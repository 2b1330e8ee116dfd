"""Every weekly forecast in the archive, as it was published, against the reports as they stand today."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tsafilter.archive.weeks import Virus, Week
from tsafilter.errors import InputError
from tsafilter.forecast.scores import MODEL, score_forecasts
from tsafilter.forecast.weekly import hub_target
from tsafilter.pathogens import USUAL_PATHOGEN
from tsafilter.signals import SIGNALS, WEEKLY
from tsafilter.store.run import TOTAL, Run
from tsafilter.store.tables import joined

FILE = "track_record.csv"
COLUMNS = (
    *("as_of", "reference_date", "target", "horizon", "target_end_date", "location"),
    *("observed", "median", "no_change", "wis", "coverage_50", "coverage_95"),
)
_NO_CHANGE_DAYS = 21
"""An older report is no fair rival."""


def _targets(virus: Virus) -> dict[str, str]:
    return {stream: hub_target(stream, virus.code or USUAL_PATHOGEN) for stream in WEEKLY}


def _reports(run: Run, virus: Virus) -> pd.DataFrame:
    """In the hubs' names and units."""
    parts = [
        rows.assign(target=target, observed=SIGNALS[stream].for_hubs(rows["value"].to_numpy(float)))
        for stream, target in _targets(virus).items()
        if len(rows := run.history[run.history["stream"] == stream].dropna(subset="value"))
    ]
    table = joined(parts, ["target", "date", "region", "observed"])
    return table.rename(columns={"date": "target_end_date", "region": "location"})


def _places(run: Run) -> dict[str, Any]:
    """What each code stands for. A lone region's total would count it twice."""
    people = {code: run.record["regions"][code]["definition"]["population"] for code in run.regions}
    total = run.record["total"]
    whole = total.get("state") or sorted(total["members"])
    return people | ({TOTAL: whole} if len(run.record["regions"]) > 1 else {})


def _scored(then: Run, virus: Virus, reports: pd.DataFrame, places: dict[str, Any]) -> pd.DataFrame:
    same = [code for code, place in _places(then).items() if places.get(code) == place]
    rows = then.weekly.query("horizon >= 0 and output_type == 'quantile'")
    rows = rows[rows["location"].isin(same) & rows["target"].isin(_targets(virus).values())]
    if rows.empty or reports.empty:
        return pd.DataFrame()
    scores = score_forecasts(rows.astype({"output_type_id": float}).assign(model=MODEL), reports)
    known = _reports(then, virus).sort_values("target_end_date")
    known = known[known["target_end_date"] > then.as_of - pd.Timedelta(days=_NO_CHANGE_DAYS)]
    last = dict(zip(zip(known["target"], known["location"], strict=True), known["observed"], strict=True))
    no_change = [
        last.get(key, float("nan")) for key in zip(scores["target"], scores["location"], strict=True)
    ]
    return scores.assign(as_of=then.as_of, no_change=no_change)


def scores(weeks: list[Week]) -> pd.DataFrame:
    """Of a week with several briefings the first counts, since the later ones knew more."""
    parts = []
    for virus in weeks[-1].record.viruses:
        with suppress(InputError):  # A damaged week costs its own scores.
            newest = Run(weeks[-1].folder / virus.folder)
            reports, places = _reports(newest, virus), _places(newest)
            folders = [(week.reference_date, week.run_folder(virus.code)) for week in weeks[:-1]]
            for folder in {date: folder for date, folder in reversed(folders) if folder}.values():
                with suppress(InputError):
                    parts.append(_scored(Run(folder), virus, reports, places))
    return joined(parts, COLUMNS).sort_values(["as_of", "target", "location", "horizon"], ignore_index=True)


@dataclass(frozen=True)
class Line:
    """misses: by horizon, the median's absolute errors over what was reported, and those of no change."""

    virus: Virus
    stream: str
    of_the_whole: bool
    forecasts: int
    inside_50: float
    inside_95: float
    misses: dict[int, tuple[float, float]]


def _misses(rows: pd.DataFrame) -> dict[int, tuple[float, float]]:
    rows = rows.dropna(subset="no_change")
    errors = rows[["median", "no_change"]].sub(rows["observed"], axis=0).abs()
    sums = errors.assign(observed=rows["observed"]).groupby(rows["horizon"]).sum().query("observed > 0")
    return {
        int(row.Index): (row.median / row.observed, row.no_change / row.observed) for row in sums.itertuples()
    }


def lines(table: pd.DataFrame, viruses: list[Virus]) -> Iterator[Line]:
    for virus in viruses:
        for stream, target in _targets(virus).items():
            for whole in (True, False):
                if len(rows := table[(table["target"] == target) & ((table["location"] == TOTAL) == whole)]):
                    inside = rows["coverage_50"].mean(), rows["coverage_95"].mean()
                    yield Line(virus, stream, whole, len(rows), *inside, _misses(rows))
