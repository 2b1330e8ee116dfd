"""An earlier week, cut down to what people read. Each step can be repeated after a kill."""

import gzip
import shutil
import zipfile
from pathlib import Path

from tsafilter.archive.weeks import Week
from tsafilter.files import atomic_path, write_csv
from tsafilter.runs import vintages
from tsafilter.store.folder import write_json
from tsafilter.store.run import Run, packed_name
from tsafilter.store.tables import COLUMNS

_PACKED = (*(f"{name}.csv" for name in COLUMNS if name != "summary"), "previous/*.csv")
_LAST_TO_GO = "posterior"


def slim(week: Week) -> None:
    """Files that are not a run's own are left alone."""
    for virus in week.record.viruses:
        if (week.folder / virus.folder / _LAST_TO_GO).exists():
            _slim_run(Run(week.folder / virus.folder))


def _zip(folder: Path) -> None:
    if folder.is_dir() and not (packed := folder.with_suffix(".zip")).exists():
        with atomic_path(packed) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as file:
            for path in sorted(folder.rglob("*")):
                file.write(path, path.relative_to(folder))
    shutil.rmtree(folder, ignore_errors=True)


def _slim_run(run: Run) -> None:
    if not run.record.get("draws_removed"):
        # An update would have read the run's own counts from its posteriors.
        write_csv(run.folder / vintages.FILE, vintages.earlier_counts(run))
        write_json(run.folder / "run.json", {**run.record, "draws_removed": True})
    for path in [path for pattern in _PACKED for path in run.folder.glob(pattern) if path.name[0] != "."]:
        with atomic_path(packed_name(path)) as scratch:
            scratch.write_bytes(gzip.compress(path.read_bytes(), 6, mtime=0))
        path.unlink()
    _zip(run.folder / "figures")
    (run.folder / "total.nc").unlink(missing_ok=True)
    for name in ("checkpoints", _LAST_TO_GO):
        shutil.rmtree(run.folder / name, ignore_errors=True)
