"""The viruses that ship. Each one's file has the settings in which it differs from COVID-19 in 2020."""

import datetime
import tomllib
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

from tsafilter.errors import InputError
from tsafilter.schema import overlay

PathogenCode = Literal["covid", "flu", "rsv"]
CODES: tuple[PathogenCode, ...] = get_args(PathogenCode)
_OTHER_NAMES = {"covid-19": "covid", "covid19": "covid", "influenza": "flu"}


@cache
def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Pathogen:
    """`code` is also the hubs' word for it. Before `since`, the settings' own defaults hold."""

    code: PathogenCode
    name: str
    since: list[datetime.date]
    settings: dict[str, Any]

    @classmethod
    def named(cls, name: str) -> "Pathogen":
        key = name.strip().casefold()
        for code in CODES:
            if code == _OTHER_NAMES.get(key, key):
                own = deepcopy(_read(code))
                title, since = own.pop("name"), own.pop("since", [datetime.date.min] * 2)
                return cls(code, title, since, overlay(deepcopy(_read("endemic")), own))
        raise InputError(
            f"--pathogen {name!r} is not one of {', '.join(CODES)}. For another, "
            "give its constants in --config."
        )

    def settings_for(self, first: datetime.date, last: datetime.date) -> dict[str, Any]:
        """For a fit of these days."""
        return self.settings if first >= self.since[0] or last >= self.since[1] else {}
