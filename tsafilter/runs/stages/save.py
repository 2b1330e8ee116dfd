"""The regions' results, as they arrive, into the tables and files of a run folder."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tsafilter.inputs import Finding, Region
from tsafilter.pathogens import USUAL_PATHOGEN
from tsafilter.runs.activity import check_labels, grade
from tsafilter.runs.hospitals import state_hospitals
from tsafilter.runs.region_task import RegionResult, file_names
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import Gathered
from tsafilter.runs.total import Total
from tsafilter.store.posterior import total_file
from tsafilter.store.record import Details, RunRecord, StoredFinding, TotalRecord
from tsafilter.store.run import FORMAT_VERSION, TOTAL
from tsafilter.store.tables import COLUMNS, write_tables
from tsafilter.version import __version__


def summary_row(
    code: str, name: str, result: RegionResult, gathered: Gathered, options: Options
) -> dict[str, Any]:
    note = " ".join(["Simulated data."] * gathered.simulated + result.notes)
    row = {"region": code, "name": name, "as_of": gathered.as_of, "status": result.status, "note": note}
    found = result.diagnostics
    scores = {"loglik": round(found["loglik"], 3), "loglik_se": round(found["loglik_se"], 3)} if found else {}
    figures = result.outlook.summary() if result.outlook else {}
    for end in ("", "_lo", "_hi") if figures and options.model is None else ():
        growth = options.config.disease.weekly_growth(figures[f"rt{end}"], options.steps_per_day)
        figures[f"growth_per_week{end}"] = round(float(growth), 4)
    season = (
        result.outlook.season.peak(result.outlook.as_of) if result.outlook and result.outlook.season else {}
    )
    return row | scores | figures | season


def _tables(code: str, result: RegionResult, pathogen: str) -> dict[str, pd.DataFrame]:
    if result.outlook is None or result.history is None:
        return {}
    history = result.history.rename_axis(index="date").reset_index().melt("date", var_name="stream").dropna()
    return {
        "estimates": result.outlook.estimates(code),
        "forecast": result.outlook.forecast(code),
        "weekly": result.outlook.weekly_forecast(code, pathogen),
        "history": history.assign(region=code),
    }


def save_results(
    results: Iterable[RegionResult], gathered: Gathered, options: Options, folder: Path
) -> RunRecord:
    """Write everything but the report, and return what belongs in run.json."""
    tables: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}
    rows, regions, total = [], {}, Total(gathered.regions, options)

    def add(code: str, name: str, result: RegionResult, places: Sequence[Region]) -> Details:
        activity, burden = grade(result, places, options)
        rows.append(summary_row(code, name, result, gathered, options) | burden)
        for table, part in _tables(code, result, options.pathogen or USUAL_PATHOGEN).items():
            tables[table].append(part)
        for path, content in result.files.items():
            (folder / path).write_bytes(content)
        findings = [_plain(finding) for finding in result.findings]
        details = Details(
            status=result.status, note=rows[-1]["note"], **result.diagnostics, findings=findings
        )
        return details | {"activity": activity} if activity else details

    (folder / "posterior").mkdir()
    (folder / "checkpoints").mkdir()
    whole = None
    for arrived, region in zip(results, gathered.to_fit, strict=True):
        result = arrived.written(gathered.simulated)
        if region is gathered.whole:
            whole = result
        else:
            regions[region.code] = add(region.code, region.name, result, [region])
            regions[region.code]["definition"] = region.model_dump(mode="json")
            total.add(region.code, result)
    about = TotalRecord(members=total.members, partial=bool(total.missing))
    if gathered.whole and whole and whole.outlook:
        files = {"total.nc": whole.files[file_names(gathered.whole.code)[1]]}
        details = add(TOTAL, gathered.whole.name, replace(whole, files=files), [gathered.whole])
        about = TotalRecord(members=total.members, partial=False, state=gathered.whole.code, **details)
    else:
        summed = total.result()
        if summed.outlook is not None:
            summed.files["total.nc"] = total_file(summed.outlook, summed.accepted, gathered.simulated)
        members = [region for region in gathered.regions if region.code in total.members]
        if activity := add(TOTAL, total.name, summed, members).get("activity"):
            about["activity"] = activity
    labels, told = check_labels(gathered, options)
    tables["hospitals"] = state_hospitals(gathered)
    write_tables(folder, tables | {"summary": [pd.DataFrame(rows)]})
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "as_of": f"{gathered.as_of:%Y-%m-%d}",
        "previous_as_of": None,
        "simulated": gathered.simulated,
        "pathogen": options.about_pathogen,
        "seed": options.seed,
        "settings": options.model_dump(mode="json"),
        "effort": options.counts.model_dump(),
        "inputs": gathered.sources,
        "findings": [_plain(finding) for finding in (*gathered.findings, *told)],
        "total": about,
        "regions": regions,
        "labels": labels,
    }


def _plain(finding: Finding) -> StoredFinding:
    date = None if finding.date is None else f"{finding.date:%Y-%m-%d}"
    return StoredFinding(
        kind=finding.kind,
        message=finding.message,
        region=finding.region,
        date=date,
        doubtful=finding.doubtful,
    )
