"""A saved run, arranged by region for the report."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import pandas as pd

from tsafilter.charts.bands import LEVELS, Bands, Counts
from tsafilter.forecast.season import PEAK_COLUMNS
from tsafilter.inputs.places import known_regions
from tsafilter.models.ed_scale import Levels
from tsafilter.report.area import Area, Hospitals, Row, Week
from tsafilter.report.series import Draws, read_draws
from tsafilter.report.streams import ED
from tsafilter.signals.own import OwnSignal
from tsafilter.store.record import Details, RunRecord
from tsafilter.store.run import TOTAL, Run, damaged, read_table
from tsafilter.store.tables import GROWTH_COLUMNS, LEVEL_COLUMNS, RECORD

_SUMMARY_COLUMNS = (
    *("region", "name", "status", "note", "p_decline", "p_exceed_beds", "p_exceed_icu", "beds", "icu_beds"),
    *(
        f"{name}{end}"
        for name in ("rt", "prevalence_per_1000", "cumulative_incidence")
        for end in ("", "_lo", "_hi")
    ),
)
_SINCE_FORMAT_4 = (*GROWTH_COLUMNS, *PEAK_COLUMNS, *LEVEL_COLUMNS, "admissions_per_100k")
_RECORD_KEYS = ("package_version", "simulated", "settings", "effort", "inputs", "findings", "total")
_LEVELS: tuple[Levels, ...] = ("assumed", "tied", "observed")
_NEED_A_LEVEL = (
    *("admissions", "census", "icu_census", "length_of_stay", "infections"),
    *("prevalence", "cumulative_incidence", "p_exceed"),
)
T = TypeVar("T")
ByRegion = dict[str, dict[str, Bands]]


def _rows(summary: pd.DataFrame) -> dict[str, Row]:
    later = summary.reindex(columns=list(_SINCE_FORMAT_4))
    return {row["region"]: row for row in summary[list(_SUMMARY_COLUMNS)].join(later).to_dict("records")}


def _grouped(table: pd.DataFrame, keys: list[str], dates: str, as_of: pd.Timestamp) -> ByRegion:
    found: ByRegion = {}
    if table.empty:
        return found
    days, levels = (table[dates] - as_of).dt.days.to_numpy(), table[list(LEVELS)].to_numpy(float).T
    for (region, name), rows in table.groupby(keys, sort=False).indices.items():
        found.setdefault(region, {})[name] = Bands(days[rows], levels[:, rows])
    return found


def _projections(forecast: pd.DataFrame, as_of: pd.Timestamp) -> ByRegion:
    if forecast.empty:
        return {}
    keys = ["location", "target", "target_end_date"]
    shown = forecast[forecast["output_type_id"].isin(LEVELS.values())]
    wide = shown.pivot(index=keys, columns="output_type_id", values="value")
    named = wide.rename(columns={level: name for name, level in LEVELS.items()})
    return _grouped(named.reset_index(), keys[:2], keys[2], as_of)


def _weeks_ahead(weekly: pd.DataFrame, as_of: pd.Timestamp) -> ByRegion:
    """Hubs have their own names for targets, and give emergency visits as a proportion."""
    if weekly.empty:
        return {}
    visits = weekly["target"].str.endswith("ed visits")
    ours = weekly.assign(
        target=visits.map({True: ED, False: "admissions"}),
        value=weekly["value"].mask(visits, 100 * weekly["value"]),
    )
    return _projections(ours, as_of)


def _earlier_forecasts(record: pd.DataFrame, as_of: pd.Timestamp) -> dict[int, ByRegion]:
    found = {}
    for made, rows in record.groupby("as_of"):
        by_week = rows["target"].str.startswith("wk ")
        days, weeks = _projections(rows[~by_week], as_of), _weeks_ahead(rows[by_week], as_of)
        found[(made - as_of).days] = {code: days.get(code, {}) | weeks.get(code, {}) for code in days | weeks}
    return found


def _histories(history: pd.DataFrame, as_of: pd.Timestamp) -> dict[str, dict[str, Counts]]:
    found: dict[str, dict[str, Counts]] = {}
    for (region, stream), rows in (
        history.dropna(subset="value").sort_values("date").groupby(["region", "stream"])
    ):
        days = (rows["date"] - as_of).dt.days.to_numpy()
        found.setdefault(region, {})[stream] = Counts.of_weeks(days, rows["value"].to_numpy(float))
    return found


def _hospitals(table: pd.DataFrame, run: Run) -> dict[str, Hospitals]:
    found = {}
    for code, measures in _histories(table.rename(columns={"measure": "stream"}), run.as_of).items():
        details = run.record["regions"].get(code)
        state = details["definition"] if details else known_regions()[code].model_dump()
        found[code] = Hospitals(code, state["name"], state["population"], measures)
    return found


def _disease(record: RunRecord) -> str | None:
    name = about["name"] if (about := record.get("pathogen")) else None
    return name.lower() if name and name[1:].islower() else name


def _delay(record: RunRecord) -> int:
    """To the nearest five days, since the stages' lengths are themselves rough."""
    disease = record["settings"]["config"]["disease"]
    days = sum(disease[f"{stage}_days"] for stage in ("latent", "presymptomatic", "onset_to_admission"))
    return 5 * max(1, round(days / 5))


def _of_total(record: RunRecord) -> Details:
    """A sum is no better known than its members."""
    members = [record["regions"][code] for code in record["total"]["members"]]
    levels = _LEVELS[min((_LEVELS.index(each.get("levels", "observed")) for each in members), default=-1)]
    findings = [item for each in members for item in each["findings"]]
    weekly = any(each.get("weekly") for each in members)
    return Details(weekly=weekly, levels=levels, findings=findings) | record["total"]


def _understood(path: Path, arrange: Callable[[pd.DataFrame], T]) -> T:
    table = read_table(path)
    try:
        return arrange(table)
    except (KeyError, ValueError, TypeError) as error:
        raise damaged(path, error) from None


def _arranged(run: Run) -> Week:
    record, folder, as_of = run.record, run.folder, run.as_of
    if lacking := [key for key in _RECORD_KEYS if key not in record]:
        raise KeyError(lacking[0])
    rows = _understood(folder / "summary.csv", _rows)
    estimates = _understood(
        folder / "estimates.csv", lambda table: _grouped(table, ["region", "quantity"], "date", as_of)
    )
    forecast = _understood(folder / "forecast.csv", lambda table: _projections(table, as_of))
    previous_as_of = pd.Timestamp(record["previous_as_of"]) if record["previous_as_of"] else None
    previous_rows: dict[str, Row] = {}
    previous_forecast: ByRegion = {}
    weeks_ahead: ByRegion = {}
    previous_weeks: ByRegion = {}
    histories, earlier = {}, {}
    if record["format_version"] > 1:
        weeks_ahead = _understood(folder / "weekly.csv", lambda table: _weeks_ahead(table, as_of))
        histories = _understood(folder / "history.csv", lambda table: _histories(table, as_of))
    if previous_as_of is not None:
        previous_rows = _understood(folder / "previous" / "summary.csv", _rows)
        previous_forecast = _understood(
            folder / "previous" / "forecast.csv", lambda table: _projections(table, as_of)
        )
        if (path := folder / "previous" / "weekly.csv").exists():
            previous_weeks = _understood(path, lambda table: _weeks_ahead(table, as_of))
        if (path := folder / RECORD).exists():
            earlier = _understood(path, lambda table: _earlier_forecasts(table, as_of))

    own = tuple(OwnSignal(**each).signal for each in record["settings"]["config"].get("signals", ()))

    def area(code: str, anchor: str, members: list[str]) -> Area:
        details: Details = _of_total(record) if code == TOTAL else record["regions"][code]
        fitted = [record["regions"][member] for member in members if member in run.regions]
        for name, table in (("summary", rows), ("estimates", estimates)):
            if code not in table and (fitted or name == "summary"):
                raise damaged(folder / f"{name}.csv", ValueError(f"it has no rows for {code}"))
        # Emergency visits alone give a trend. Any number of people would be the model's assumption.
        hidden = _NEED_A_LEVEL if details.get("levels") == "assumed" else ()

        def shown(table: ByRegion) -> dict[str, Bands]:
            return {name: bands for name, bands in table.get(code, {}).items() if not name.startswith(hidden)}

        dated = [details] if "last_count" in details else fitted
        mobile, weekly = bool(details.get("mobility_components")), bool(details.get("weekly"))
        return Area(
            row=rows[code] | {name: math.nan for name in rows[code] if name.startswith(hidden)},
            details=details,
            anchor=anchor,
            as_of=as_of,
            population=sum(sum(member["definition"]["population"]) for member in fitted),
            last_count=min(((pd.Timestamp(each["last_count"]) - as_of).days for each in dated), default=0),
            estimates=shown(estimates),
            forecast=shown(forecast),
            draws=read_draws(run, code, mobile, weekly and not hidden, [each.name for each in own])
            if fitted
            else Draws(),
            previous_row=previous_rows.get(code),
            previous_forecast=shown(previous_forecast),
            disease=_disease(record),
            delay=_delay(record),
            history=histories.get(code, {}),
            weeks_ahead=shown(weeks_ahead),
            previous_weeks_ahead=shown(previous_weeks),
            earlier_forecasts={made: shown(forecasts) for made, forecasts in earlier.items()},
            own_signals=own,
        )

    regions = [area(code, f"region-{number}", [code]) for number, code in enumerate(record["regions"], 1)]
    members, total = record["total"]["members"], None
    if (
        len(members) == 1 < len(run.regions)
        and not record["total"]["partial"]
        and "state" not in record["total"]
    ):
        total = regions.pop(list(record["regions"]).index(members[0]))
    elif len(regions) > 1:
        total = area(TOTAL, "total", members)
    path = folder / "hospitals.csv"
    hospitals = _understood(path, lambda table: _hospitals(table, run)) if path.exists() else {}
    return Week(record, as_of, previous_as_of, regions, total, hospitals)


def read_week(run: Run) -> Week:
    try:
        return _arranged(run)
    except KeyError as error:
        raise damaged(run.folder / "run.json", error) from None
