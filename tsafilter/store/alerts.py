"""alerts.json: each region's thresholds and today's stage. A copy in a run's folder feeds its report."""

import hashlib
import json
from pathlib import Path
from typing import Any

from tsafilter.errors import InputError
from tsafilter.store.run import Run
from tsafilter.version import __version__

FILE = "alerts.json"
FORMAT_VERSION = 1


def digest(run: Run) -> str:
    """Tells a run from another that was later saved in its folder."""
    decisive = [run.record["settings"], run.summary.to_csv()]
    return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()[:16]


def _pathogen(run: Run) -> str | None:
    return run.pathogen["name"] if run.pathogen else None


def record(run: Run, regions: dict[str, dict[str, Any]]) -> dict[str, Any]:
    about = {"as_of": run.record["as_of"], "pathogen": _pathogen(run), "run": digest(run)}
    return {"format_version": FORMAT_VERSION, "package_version": __version__, **about, "regions": regions}


def read(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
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


def of_run(run: Run) -> dict[str, Any] | None:
    content = read(run.folder / FILE) if (run.folder / FILE).is_file() else None
    return content if content and content["run"] == digest(run) else None


def read_previous(folder: Path, run: Run) -> dict[str, Any]:
    """By region, the advice that came before this run's."""
    if not (folder / FILE).is_file():
        raise InputError(f"--previous {folder} has no {FILE}. Name the --out folder of last week's alerts.")
    content = read(folder / FILE)
    if content["as_of"] > run.record["as_of"]:
        raise InputError(
            f"--previous {folder} is as of {content['as_of']}, after the run. Name an earlier week."
        )
    if content["pathogen"] != _pathogen(run):
        raise InputError(f"--previous {folder} is of another pathogen. Name the alerts of the run's own.")
    return dict(content["regions"])
