"""overview.json: which runs a folder's overview page is of."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from tsafilter.errors import InputError
from tsafilter.store.folder import write_json
from tsafilter.store.run import Run, damaged

RunSource = Run | Mapping[str, Run] | str | os.PathLike[str]
_RECORD, _FORMAT_VERSION = "overview.json", 1


def require_room(folder: Path) -> None:
    """An overview would take the place of a run's own report."""
    if (folder / "run.json").exists():
        raise InputError(
            f"{folder} holds the run of a single virus, whose report would be lost. Choose another --out."
        )


def record_runs(runs: Sequence[Run], folder: Path) -> list[str]:
    """Returns their paths from `folder`."""
    require_room(folder)
    places = [Path(os.path.relpath(run.folder, folder)).as_posix() for run in runs]
    write_json(folder / _RECORD, {"format_version": _FORMAT_VERSION, "runs": places})
    return places


def recorded_runs(folder: Path) -> list[Run]:
    """None at all, if the folder has no overview."""
    if not (path := folder / _RECORD).exists():
        return []
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        newer, places = record["format_version"] > _FORMAT_VERSION, [folder / at for at in record["runs"]]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged(path, error) from None
    if newer:
        raise InputError(f"{path} is from a later tsafilter. Upgrade tsafilter.")
    return [Run(place) for place in places]


def runs_of(source: RunSource) -> tuple[Path, list[Run]]:
    """A run, or those of an overview; and the folder whose report is of them."""
    if isinstance(source, Run):
        return source.folder, [source]
    folder = next(iter(source.values())).folder.parent if isinstance(source, Mapping) else Path(source)
    runs = recorded_runs(folder) or [Run(folder)]
    if len({run.as_of for run in runs}) > 1:
        raise InputError(f"The runs in {folder} are of different dates. Run them again with one --as-of.")
    return folder, runs
