"""What the judging of reports needs to know of a region, and of the user's settings."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from tsafilter.quality.flags import Screening
from tsafilter.quality.reporting import Reporting
from tsafilter.signals import Signal


class Region(Protocol):
    @property
    def code(self) -> str: ...
    @property
    def population(self) -> Sequence[int]: ...


class Corrections(Protocol):
    @property
    def weekday_effects(self) -> bool: ...
    @property
    def revisions(self) -> bool: ...


class Config(Protocol):
    @property
    def screening(self) -> Screening: ...
    @property
    def reporting(self) -> Reporting: ...
    @property
    def observation(self) -> Corrections: ...
    @property
    def all_signals(self) -> Mapping[str, Signal]: ...
