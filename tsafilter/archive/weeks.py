"""The briefings of an archive. Each folder's week.json has all that the index and later weeks ask of it."""

import datetime
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import AwareDatetime, BaseModel

from tsafilter.errors import InputError
from tsafilter.forecast.weekly import reference_date
from tsafilter.store.folder import write_json

FILE, FORMAT_VERSION = "week.json", 1
_DATED = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"


class Call(BaseModel):
    """What the command was given, as far as it holds for later weeks."""

    config: str | dict[str, Any] | None = None
    options: dict[str, Any] = {}


class Virus(BaseModel):
    """One run, and its figures for all its regions together. `folder` is within the week's."""

    code: str | None
    name: str
    folder: str
    place: str
    p_decline: float | None
    level: str | None
    doubtful: list[str]
    """The names of the regions that have a warning."""


class WeekRecord(BaseModel):
    """digest: of the data and settings. hub_files, alerts_page: paths within the week's folder."""

    format_version: int = FORMAT_VERSION
    package_version: str
    as_of: datetime.date
    made: AwareDatetime
    digest: str
    call: Call
    simulated: bool
    viruses: list[Virus]
    hub_files: list[str]
    alerts_page: str | None
    stages: dict[str, list[str]] = {}
    """The names of the regions that are advised each stage."""
    stale: list[str]
    warnings: list[str]
    failures: list[str]

    def save(self, folder: Path) -> None:
        write_json(folder / FILE, self.model_dump(mode="json"))


@dataclass(frozen=True)
class Week:
    folder: Path
    record: WeekRecord

    @classmethod
    def open(cls, folder: Path) -> "Week | None":
        """None if it is damaged, which must not stop the weeks to come."""
        try:
            content = json.loads((folder / FILE).read_text(encoding="utf-8"))
            if not content["format_version"] > FORMAT_VERSION:
                return cls(folder, WeekRecord.model_validate(content))
        except (OSError, ValueError, KeyError, TypeError):
            return None
        raise InputError(f"{folder / FILE} is from a later tsafilter. Upgrade tsafilter.")

    @property
    def as_of(self) -> pd.Timestamp:
        return pd.Timestamp(self.record.as_of)

    @property
    def reference_date(self) -> pd.Timestamp:
        return reference_date(self.as_of)

    def run_folder(self, code: str | None) -> Path | None:
        return next((self.folder / each.folder for each in self.record.viruses if each.code == code), None)


def dated_folders(archive: Path) -> list[Path]:
    return sorted(path.parent for path in archive.glob(f"{_DATED}/{FILE}"))


def weeks_in(archive: Path) -> list[Week]:
    """The oldest first."""
    return [week for folder in dated_folders(archive) if (week := Week.open(folder))]


def to_compare_with(weeks: list[Week], as_of: pd.Timestamp) -> list[Week]:
    """The earlier ones, the best first: Friday's briefing is set against last week's, not Wednesday's."""
    earlier = [week for week in reversed(weeks) if week.as_of < as_of]
    return sorted(earlier, key=lambda week: week.reference_date == reference_date(as_of))
