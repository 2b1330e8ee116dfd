"""The archive's folder: its lock and log, and putting a finished week into it.

A week is built under `.unfinished/`, and moved into place by renaming. Only then is the index replaced, so a
kill leaves either the old page or the new. The next command completes what was left.
"""

import datetime
import itertools
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from tsafilter.archive import index, track_record
from tsafilter.archive.slimming import slim
from tsafilter.archive.weeks import FILE, Week, dated_folders, weeks_in
from tsafilter.errors import InputError
from tsafilter.files import write_csv, write_text
from tsafilter.store.folder import locked
from tsafilter.store.run import UNFINISHED

_REPLACED, _BUILDING = "replaced", "building-"
_ANOTHER = "another folder for the archive"


@dataclass(frozen=True)
class Archive:
    folder: Path

    @property
    def _ready(self) -> Path:
        """Holds a finished week until it is moved, and is itself removed once the index has it."""
        return self.folder / UNFINISHED / "ready"

    def log(self, *lines: str) -> None:
        now = datetime.datetime.now().astimezone().isoformat(" ", "seconds")
        with (self.folder / index.LOG).open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.writelines(f"{now}  {' '.join(line.split())}\n" for line in lines)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keeps other commands out, and logs why the block failed, if it does."""
        page = self.folder / index.FILE
        foreign = [name for name in ("run.json", "overview.json") if (self.folder / name).exists()]
        if page.exists() and index.MARK.encode() not in page.read_bytes():
            foreign.append(index.FILE)
        if foreign:
            raise InputError(
                f"{self.folder} holds {foreign[0]}, which is not an archive's. Choose {_ANOTHER}."
            )
        with locked(self.folder, _ANOTHER):
            try:
                yield
            except BaseException as error:
                said = str(error) if isinstance(error, InputError) else f"{type(error).__name__} {error}"
                with suppress(OSError):
                    self.log(f"FAILED: {said}")
                raise

    def workplace(self, date: str, mark: str) -> Path:
        """Where to build a week. What an interrupted command left there under the same `mark` is kept."""
        if (self.folder / date).exists() and not (self.folder / date / FILE).exists():
            raise InputError(f"{self.folder / date} has no {FILE}, so it is not the archive's. Move it away.")
        work = self.folder / UNFINISHED / f"{_BUILDING}{mark[:12]}"
        for other in set(work.parent.glob(f"{_BUILDING}*")) - {work}:
            shutil.rmtree(other, ignore_errors=True)
        (work / date).mkdir(parents=True, exist_ok=True)
        return work / date

    def publish(self, built: Path, keep_draws: int) -> None:
        built.parent.rename(self._ready)
        self.complete(keep_draws)

    def complete(self, keep_draws: int) -> bool:
        """Whether a finished week was waiting for any of these steps."""
        if not (waiting := self._ready.exists()) and (self.folder / index.FILE).exists():
            return False
        for built in dated_folders(self._ready):
            self._move_in(built)
        if weeks := weeks_in(self.folder):
            damaged = {folder.name for folder in dated_folders(self.folder)} - {
                each.folder.name for each in weeks
            }
            scores = track_record.scores(weeks)
            write_csv(self.folder / track_record.FILE, scores)
            write_text(self.folder / index.FILE, index.index_page(weeks, sorted(damaged), scores))
        self._slim([*weeks[:-keep_draws], *filter(None, map(Week.open, self.folder.glob(f"{_REPLACED}/*")))])
        shutil.rmtree(self._ready, ignore_errors=True)
        return waiting

    def _move_in(self, built: Path) -> None:
        """A briefing of the same date may have been quoted, so it is set aside and not deleted."""
        place = self.folder / built.name
        if place.exists():
            (self.folder / _REPLACED).mkdir(exist_ok=True)
            names = (self.folder / _REPLACED / f"{built.name}_{number}" for number in itertools.count(1))
            aside = next(name for name in names if not name.exists())
            self.log(f"The earlier briefing of {built.name} moves to {_REPLACED}/{aside.name}.")
            place.rename(aside)
        built.rename(place)
        self.log(f"Published {built.name}.")

    def _slim(self, weeks: list[Week]) -> None:
        for week in weeks:
            try:
                slim(week)
            except (InputError, OSError) as error:
                self.log(f"warning: {week.folder.name} keeps its size for now. {error}")
