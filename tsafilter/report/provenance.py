"""What a run assumed, and how to repeat it."""

import shlex
from pathlib import PureWindowsPath
from typing import Any

import tomli_w

from tsafilter.charts import wording as w
from tsafilter.files import file_stem
from tsafilter.inputs import Finding, summarise_findings
from tsafilter.inputs.places import known_regions
from tsafilter.report.area import Area, Week
from tsafilter.store.record import Input

_UNSAVED = "DataFrame"
_ADDITIONS = {
    ("disease", "immunity_days"): "waning immunity",
    ("disease", "imported_prevalence"): "imported infections",
    ("dynamics", "feedback"): "transmission that eases when infection is unusually common",
    ("dynamics", "jumps"): "rare jumps in transmission and in the census",
    ("dynamics", "reporting_volatility"): "drifting reporting of admissions",
    ("observation", "outlier_share"): "heavy-tailed reporting noise",
    ("observation", "weekday_effects"): "weekday effects",
    ("screening", "enabled"): "screening of faulty counts",
    ("uncertainty", "r0"): "uncertainty in the parameters",
    ("dynamics", "move_in_forecast"): "transmission that keeps moving in the projection",
    ("disease", "intensive_care"): "an ICU and deaths",
    ("inference", "pooled"): "a movement of transmission that regions share",
}


def additions(week: Week) -> list[str]:
    """What this run's settings add to the published model."""
    config = week.record["settings"]["config"]
    return [words for (table, key), words in _ADDITIONS.items() if config.get(table, {}).get(key)]


def own_model(week: Week) -> str | None:
    """The file's name, if the run is of a user's model."""
    return (week.record["settings"].get("model") or {}).get("name")


def _sources(week: Week, role: str) -> list[Input]:
    return [source for source in week.record["inputs"] if source["role"] == role]


def _described(source: Input) -> str:
    name = "a table given in Python" if source["name"] == _UNSAVED else source["name"]
    layout = source["format"].rpartition(" (")[0]
    # The format of a known publisher's file names the publisher; any other is a mere layout.
    return name if layout.startswith(("long table", "wide table")) or not layout else f"{name} ({layout})"


def _weekly_source_line(week: Week) -> str:
    sources = _sources(week, "hospital")
    systems = [name for name in ("NHSN", "NSSP") if any(f"CDC {name}" in each["format"] for each in sources)]
    names = [f"CDC’s {w.joined(systems)}"] * bool(systems)
    names += [_described(each) for each in sources if not each["format"].startswith("CDC N")]
    newest = week.overall.date(max(area.last_count for area in week.fitted))
    kind = "Simulated data" if week.simulated else "Data"
    return f"{kind} to the week ending {w.short_date(newest)}, from {w.joined(names, 3)}"


def source_line(week: Week) -> str:
    counts, mobility = (
        w.joined([_described(source) for source in _sources(week, role)], 3)
        for role in ("hospital", "mobility")
    )
    newest = max((area.last_count for area in week.fitted), default=0)
    until = f" up to {w.short_date(week.overall.date(newest))}" if newest < 0 else ""
    line = f"{'Simulated counts' if week.simulated else 'Counts'}{until} from {counts}"
    line = _weekly_source_line(week) if week.weekly else line
    return f"{line}; mobility from {mobility}" if mobility else line


def _data_arguments(week: Week) -> list[str]:
    counts, mobility = (
        [f"{role}.csv" if source["name"] == _UNSAVED else source["name"] for source in _sources(week, role)]
        for role in ("hospital", "mobility")
    )
    options = [word for name in mobility for word in ("--mobility", name)]
    return [*counts, *options, "--as-of", week.record["as_of"]]


def _region_argument(area: Area) -> str:
    shipped = known_regions().get(area.code)
    if shipped is not None and shipped.model_dump(mode="json") == area.details["definition"]:
        return area.code
    return f"{file_stem(area.code)}.toml"


def command(week: Week) -> str:
    settings = week.record["settings"]
    words = ["tsafilter", "run", *_data_arguments(week)]
    words += ["--regions", ",".join(_region_argument(area) for area in week.areas if not area.is_total)]
    for name in ("start", "horizon", "effort", "engine", "steps_per_day", "seed"):
        if settings[name] is not None:
            words += [f"--{name.replace('_', '-')}", str(settings[name])]
    if pathogen := week.record.get("pathogen"):
        words += ["--pathogen", pathogen.get("file", pathogen["code"])]
    if model := own_model(week):
        words += ["--model", model]
    return shlex.join([*words, "--config", "settings.toml", "--out", "repeated"])


def update_command(week: Week) -> str:
    return shlex.join(["tsafilter", "update", "previous", *_data_arguments(week), "--out", "repeated"])


def _without_blanks(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _without_blanks(value) for key, value in content.items() if value is not None}
    return [_without_blanks(value) for value in content] if isinstance(content, list) else content


def settings_text(week: Week) -> str:
    """The whole configuration as a file for --config."""
    config = _without_blanks(week.record["settings"]["config"])
    if "schedule" in config:
        # The page is passed on, so it names files without their folders. Windows paths take both slashes.
        config["schedule"] = PureWindowsPath(config["schedule"]).name
    return tomli_w.dumps(config)


def input_findings(week: Week) -> list[str]:
    return summarise_findings(
        Finding(item["kind"], item["message"], item["region"]) for item in week.record["findings"]
    )


def region_findings(week: Week, area: Area) -> list[str]:
    """The newest first."""
    of_inputs = [item for item in week.record["findings"] if item["region"] == area.code]
    items = sorted(of_inputs + area.details["findings"], key=lambda item: item["date"] or "9", reverse=True)
    return [
        item["message"]
        .removeprefix(f"{area.code}: ")
        .replace("icu_census", "ICU census")
        .replace("ed_percent", "ED share")
        for item in items
    ]
