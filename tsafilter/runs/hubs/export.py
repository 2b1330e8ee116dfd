"""A saved run as a hub submission."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.files import atomic_path, write_csv
from tsafilter.findings import listed
from tsafilter.forecast import flusight
from tsafilter.forecast.hub import submission
from tsafilter.forecast.outlook import HUB_COLUMNS
from tsafilter.forecast.weekly import hub_target, is_of_visits, week_end
from tsafilter.forecast.weekly import reference_date as next_reference_date
from tsafilter.inputs import parse_date
from tsafilter.inputs.places import fips_of
from tsafilter.inputs.places.regions import STATE_CODE
from tsafilter.pathogens import HUB_SAMPLES, SHIPPED, USUAL_PATHOGEN
from tsafilter.runs.hubs import metrocast
from tsafilter.runs.run_and_update import stored_regions
from tsafilter.runs.total import state_made_by
from tsafilter.signals import WEEKLY
from tsafilter.store.folder import PathLike
from tsafilter.store.posterior import stored_season, stored_weekly
from tsafilter.store.run import TOTAL, Run

_OWN_TARGETS = "wk inc covid hosp"
"""The default of `target`, which stands for the targets of whichever pathogen the run is of."""
_NOT_ADMISSIONS = re.compile(
    r"(?i)%|\b(pct|percent\w*|prop\w*|rate|per|ed|visits?|ili|ari|peak|change|cum\w*|day|daily|deaths?|cases?|"
    r"icu|census|beds?|occupancy)\b"
)
"""Any other name may be the user's own for weekly admissions."""
_MOST_VISITS = 0.25
"""Well above any state's record, and FluSight has proposed to reject quantiles beyond it."""
_LONGEST_NAME, _LONGEST_NAME_FOR_FLU = 21, 16


class HubWarning(UserWarning):
    """The submission is made, but deserves a look."""


def _locations(saved: Run, region: str | None, location: str | None) -> dict[str, str]:
    """The hub's location for each code to export."""
    regions, total = stored_regions(saved), saved.record["total"]
    found = {each.code: fips for each in regions if each.code in saved.regions and (fips := fips_of(each))}
    if region not in (None, TOTAL):
        code = saved.find_region(str(region))
        return {code: location or found.get(code, code)}
    if region is None and found:
        if location is not None and len(found) > 1:
            raise InputError(
                f"--location names one place, and {saved.folder} has several states. Name a --region."
            )
        return {code: location or fips for code, fips in found.items()}
    if total["partial"] or not (total["members"] or "state" in total):
        raise InputError(
            f"{saved.folder} has failed regions ({', '.join(saved.failed)}), so its total is partial. "
            "Mend their data and run again."
        )
    state = state_made_by([each for each in regions if "state" in total or each.code in total["members"]])
    if location is None and state is None and region is None:
        raise InputError(
            f"{saved.folder} does not cover all of Texas, or of another state. "
            "Run all 22 TSAs or a state, or name --region or --location."
        )
    return {TOTAL: location or (state and fips_of(state)) or TOTAL}


def _metrocast_locations(
    saved: Run, region: str | None, location: str | None, reference: pd.Timestamp
) -> dict[str, str]:
    places, regions = metrocast.texan_places(reference), stored_regions(saved)
    if region is None and location is None:
        found = {code: name for code, name in places.items() if code in saved.regions}
    else:
        names = places | metrocast.state_names(regions)
        own = _locations(saved, region, location)
        found = {code: name for code in own if (name := location or names.get(code))}
    if STATE_CODE not in found and region in (None, TOTAL) and location is None:
        with suppress(InputError):
            found |= {TOTAL: places[STATE_CODE]} if _locations(saved, TOTAL, None) == {TOTAL: "48"} else {}
    if not found:
        cities = ", ".join(f"{code} ({name})" for code, name in places.items())
        raise InputError(
            f"{saved.folder} has no such place of MetroCast's. Its cities are Health Service Areas, "
            f"not TSAs: run some of {cities}. Or name a --region and its --location."
        )
    return found


def _targets(saved: Run, target: str) -> tuple[dict[str, str], int]:
    """The target's name for each stream to export, and the samples that its hub wants."""
    own = (saved.record.get("pathogen") or {"code": USUAL_PATHOGEN})["code"]
    samples = {own: HUB_SAMPLES} | {code: each.hub_samples for code, each in SHIPPED.items()}
    if target == _OWN_TARGETS:
        return {name: hub_target(name, own) for name in WEEKLY}, samples[own]
    hub = next((code for code in samples if code in re.split(r"[\W_]", target.lower())), own)
    if hub != own:
        other = f"--target {target!r} is of {hub}, but {saved.folder} is of {own}."
        if own != USUAL_PATHOGEN or target == metrocast.TARGET:
            raise InputError(f"{other} Name a run with --pathogen {hub}.")
        # Data that name no virus are recorded as COVID-19's, whatever disease their config describes.
        warnings.warn(f"{other} Submit it only if its data are of {hub}.", HubWarning, stacklevel=2)
    if target == metrocast.TARGET:
        return {"ed_percent": target}, metrocast.SAMPLES
    if target in flusight.TARGETS:
        return {}, samples[hub]
    if is_of_visits(target):
        return {"ed_percent": target}, samples[hub]
    if _NOT_ADMISSIONS.search(target.replace("_", " ")):
        raise InputError(
            f"--target {target!r} is not one that can be filled. Choose {hub_target('admissions', hub)!r}, "
            f"{hub_target('ed_percent', hub)!r} or, for influenza, one of "
            f"{listed(map(repr, (*flusight.TARGETS, metrocast.TARGET)))}."
        )
    return {"admissions": target}, samples[hub]


def _peak_weeks(given: str | None, reference: pd.Timestamp) -> pd.DatetimeIndex:
    if given is None:
        return flusight.peak_weeks(reference)
    ends = [parse_date(text, "--peak-weeks") for text in given.split(",")]
    if len(ends) != 2 or ends[0] >= ends[1] or any(day != week_end(day) for day in ends):
        raise InputError(
            "--peak-weeks must be the first and the last Saturday, such as 2024-11-23,2025-05-31."
        )
    return pd.date_range(*ends, freq="7D")


def _of_flusight(
    saved: Run, code: str, reference: pd.Timestamp, asked: pd.DatetimeIndex
) -> list[pd.DataFrame]:
    """Its three further targets, as far as the run has their weeks."""
    total, regions = saved.record["total"], stored_regions(saved)
    members = (
        [code] if code != TOTAL else list(saved.record["regions"]) if "state" in total else total["members"]
    )
    people = sum(sum(each.population) for each in regions if each.code in members)
    weeks, season = (stored(saved, code).get("admissions") for stored in (stored_weekly, stored_season))
    return flusight.further_targets(weeks, season, people, reference, asked)


def export(
    run: Run | PathLike,
    *,
    region: str | None = None,
    location: str | None = None,
    reference_date: Any = None,
    target: str = _OWN_TARGETS,
    peak_weeks: str | None = None,
) -> pd.DataFrame:
    """Weekly admissions and emergency visits as a CDC hub takes them: 23 quantiles, and samples.

    Args:
        run: A run, or its folder.
        region: One of its regions, or "all". By default every state in it, or else the state that its regions
            make up.
        location: The hub's code, in place of the state's FIPS code.
        reference_date: A Saturday. By default the first after the as-of date.
        target: By default all that the hub of the run's pathogen has. Name one for that alone, or
            "Flu ED visits pct" for Flu MetroCast. Any other name is given to admissions, unless it names
            another quantity or virus.
        peak_weeks: The first and last Saturday of FluSight's peak week, as "DATE,DATE". By default from MMWR
            week 47 to the end of May.

    Returns:
        A hubverse table, for those of the horizons −1 to 3 that the run covers.

    Examples:
        >>> sorted(set(tsafilter.export("week1", region="O", location="48")["output_type"]))
        ['quantile', 'sample']
    """
    saved = run if isinstance(run, Run) else Run(run)
    usual = next_reference_date(saved.as_of)
    reference = usual if reference_date is None else parse_date(reference_date, "--reference-date")
    if reference != week_end(reference):
        raise InputError(f"--reference-date must be a Saturday, such as {week_end(reference):%Y-%m-%d}.")
    (targets, samples), tables, others = _targets(saved, target), [], []
    if target == metrocast.TARGET:
        places = _metrocast_locations(saved, region, location, reference)
    else:
        places = _locations(saved, region, location)
    of_flu = target == _OWN_TARGETS and saved.pathogen and saved.pathogen["code"] == flusight.PATHOGEN
    further = flusight.TARGETS if of_flu else tuple({target} & set(flusight.TARGETS))
    asked = _peak_weeks(peak_weeks, reference)
    for code, place in places.items():
        for rows in _of_flusight(saved, code, reference, asked) if further else ():
            if rows["target"].iloc[0] in further:
                others.append(rows.assign(reference_date=reference, location=place))
        for name, weeks in stored_weekly(saved, code).items():
            if name in targets:
                tables.append(submission(weeks, name, reference, place, targets[name], samples))
    if not tables + others:
        lacking = " or ".join(targets.values()) or target
        cure = "See its weekly.csv." if targets else "It needs admissions for the whole season so far."
        raise InputError(f"{saved.folder} has no forecast of {lacking}. {cure}")
    table = pd.concat(tables + others, ignore_index=True).reindex(columns=HUB_COLUMNS)
    if table["horizon"].isna().any():  # A peak has no horizon.
        table = table.astype({"horizon": "Int64", "target_end_date": table["reference_date"].dtype})
    if tables and not (table["target_end_date"] > saved.as_of).any():
        needed = (reference + pd.Timedelta(weeks=3) - saved.as_of).days
        cure = f"Run again with --horizon {needed}." if needed > 0 else "Give a later --reference-date."
        raise InputError(f"{saved.folder} projects no whole week of this submission. {cure}")
    _warn_of_high_shares(table[table["target"] == targets.get("ed_percent")])
    if target == metrocast.TARGET:
        return metrocast.from_cdc_form(table)
    return table.astype({"value": int}) if (table["target"] == targets.get("admissions")).all() else table


def _warn_of_high_shares(visits: pd.DataFrame) -> None:
    if len(high := visits[(visits["output_type"] == "quantile") & (visits["value"] > _MOST_VISITS)]):
        warnings.warn(
            f"Quantiles for {listed(high['location'].unique())} give the virus more than "
            f"{_MOST_VISITS:.0%} of emergency visits, up to {high['value'].max():.0%}. That is far beyond "
            "any state's record, and a hub may reject the file. Check the forecast.",
            HubWarning,
            stacklevel=2,
        )


def hub_file_name(table: pd.DataFrame, model_id: str) -> str:
    of_flu = table["target"].str.contains(r"(?i)\bflu\b").any()
    longest = _LONGEST_NAME_FOR_FLU if of_flu else _LONGEST_NAME
    if not re.fullmatch(rf"[A-Za-z0-9_+]{{1,{longest}}}-[A-Za-z0-9_+]{{1,{longest}}}", model_id):
        raise InputError(
            f"--model-id {model_id!r} must be TEAM-MODEL, each of letters, digits and underscores. This hub "
            f"takes at most {longest} of them in each."
        )
    return f"{table['reference_date'].iloc[0]:%Y-%m-%d}-{model_id}.csv"


def write_submission(path: Path, table: pd.DataFrame) -> None:
    """As CSV, or as Parquet with the hubs' column types."""
    if path.suffix.lower() != ".parquet":
        write_csv(path, table)
        return
    import pyarrow as pa
    from pyarrow import parquet

    types = {
        "reference_date": pa.date32(),
        "target_end_date": pa.date32(),
        "horizon": pa.int32(),
        "value": pa.float64(),
    }
    schema = pa.schema([(name, types.get(name, pa.string())) for name in table])
    with atomic_path(path) as scratch:
        parquet.write_table(pa.Table.from_pandas(table, preserve_index=False).cast(schema), scratch)
