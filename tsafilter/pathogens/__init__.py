"""A pathogen is one TOML file: its names, and the settings in which it differs from COVID-19 in 2020.

The files beside this one ship, and nothing else lists them. `endemic.toml` is what yearly viruses share.
"""

import datetime
import re
import tomllib
from copy import deepcopy
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator

from tsafilter.errors import InputError
from tsafilter.schema import Settings, overlay

_FILES = {
    path.stem: tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*.toml"))
}
_ENDEMIC = _FILES.pop("endemic")
USUAL_PATHOGEN = "covid"
"""That of data which name none."""
HUB_SAMPLES = 100
"""The samples in a submission, unless the pathogen's hub wants another number."""


class Names(Settings):
    """The keys of a pathogen's file that are not those of a config."""

    name: str = Field(min_length=1, max_length=60)
    """As the report speaks of it."""
    code: str
    """The hubs' word for it, and the name of its folder in a run of several."""
    yearly: bool = True
    """Whether it returns every year. It then has seasons, and no lasting immunity."""
    since: tuple[datetime.date, datetime.date] = (datetime.date.min, datetime.date.min)
    """Its settings hold for a fit that begins after the first date, or ends after the second."""

    @field_validator("code")
    @classmethod
    def _suits_a_target(cls, code: str) -> str:
        if not re.fullmatch("[a-z][a-z0-9]{0,19}", code.lower()):
            raise ValueError(f"{code!r} must be a letter and up to 19 more letters or digits, such as hmpv")
        return code.lower()


class Pathogen(Names):
    """aliases: for `--pathogen`. spelling: a regular expression for it in headings, labels and files' names.

    nhsn, nssp: its part of their columns' names. nhsn_lapsed: when the duty to report it lapsed, if there
    was one before November 2024. hhs: what each of its columns holds. file: the name of a user's own.
    """

    aliases: tuple[str, ...] = ()
    spelling: str = ""
    nhsn: str = ""
    nhsn_lapsed: datetime.date | None = None
    nssp: str = ""
    hhs: dict[str, str] = Field(default_factory=dict)
    hub_samples: int = HUB_SAMPLES
    file: str | None = None
    own_settings: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def named(cls, name: str) -> "Pathogen":
        for code, pathogen in SHIPPED.items():
            if name.strip().casefold() in (code, *pathogen.aliases):
                return pathogen
        raise InputError(
            f"--pathogen {name!r} is not one of {', '.join(SHIPPED)}. For another, name its .toml file."
        )

    @classmethod
    def shipped(cls, content: dict[str, Any]) -> Self:
        settings = {key: value for key, value in content.items() if key not in cls.model_fields}
        return cls(**{key: content[key] for key in content.keys() - settings.keys()}, own_settings=settings)

    @property
    def settings(self) -> dict[str, Any]:
        return deepcopy(overlay(_ENDEMIC if self.yearly else {}, self.own_settings))

    def settings_for(self, first: datetime.date, last: datetime.date) -> dict[str, Any]:
        """For a fit of these days."""
        return self.settings if first >= self.since[0] or last >= self.since[1] else {}


SHIPPED = {pathogen.code: pathogen for pathogen in map(Pathogen.shipped, _FILES.values())}
