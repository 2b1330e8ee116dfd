"""alerts.json: each region's thresholds and today's stage. A copy in a run's folder feeds its report."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TypeGuard

from tsafilter.errors import InputError
from tsafilter.store.policy_record import Advice, AlertsRecord, NoAdvice
from tsafilter.store.run import Run
from tsafilter.version import __version__

FILE = "alerts.json"
FORMAT_VERSION = 2
"""From format 2, stages may add beds, and the advice may be for several viruses."""


def digest(runs: Sequence[Run]) -> str:
    """Tells runs from others that were later saved in their folders."""
    decisive = [part for run in runs for part in (run.record["settings"], run.summary.to_csv())]
    return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()[:16]


def _pathogen(runs: Sequence[Run]) -> str | None:
    return ", ".join(sorted(run.pathogen["name"] for run in runs if run.pathogen)) or None


def is_advice(said: Advice | NoAdvice) -> TypeGuard[Advice]:
    return "error" not in said


def record(runs: Sequence[Run], regions: dict[str, Advice | NoAdvice]) -> AlertsRecord:
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "as_of": runs[0].record["as_of"],
        "pathogen": _pathogen(runs),
        "run": digest(runs),
        "regions": regions,
    }


def read(path: Path) -> AlertsRecord:
    try:
        content: AlertsRecord = json.loads(path.read_text(encoding="utf-8"))
        version = content["format_version"]
        if version <= FORMAT_VERSION and (missing := {"as_of", "pathogen", "run", "regions"} - set(content)):
            raise KeyError(min(missing))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Delete it, or repeat `tsafilter alerts`."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this tsafilter reads up to {FORMAT_VERSION}. "
            "Upgrade tsafilter."
        )
    return content


def of_runs(runs: Sequence[Run], folder: Path) -> AlertsRecord | None:
    content = read(folder / FILE) if (folder / FILE).is_file() else None
    return content if content and content["run"] == digest(runs) else None


def read_previous(folder: Path, runs: Sequence[Run]) -> dict[str, Advice]:
    """By region, the advice that came before this run's."""
    if not (folder / FILE).is_file():
        raise InputError(f"--previous {folder} has no {FILE}. Name the --out folder of last week's alerts.")
    content = read(folder / FILE)
    if content["as_of"] > runs[0].record["as_of"]:
        raise InputError(
            f"--previous {folder} is as of {content['as_of']}, after the run. Name an earlier week."
        )
    if content["pathogen"] != _pathogen(runs):
        raise InputError(f"--previous {folder} is of another pathogen. Name the alerts of the run's own.")
    return {code: said for code, said in content["regions"].items() if is_advice(said)}
