"""Which days have work and school contacts."""

import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from tsafilter.schema import Settings


def _as_pair(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else (given, given)


def _in_order(span: tuple[datetime.date, datetime.date]) -> tuple[datetime.date, datetime.date]:
    if span[0] > span[1]:
        raise ValueError(f"it ends on {span[1]}, before it starts; give the earlier date first")
    return span


Span = Annotated[tuple[datetime.date, datetime.date], BeforeValidator(_as_pair), AfterValidator(_in_order)]
"""One date, or a first and a last."""


def _within(date: datetime.date, spans: tuple[Span, ...]) -> bool:
    return any(first <= date <= last for first, last in spans)


class Calendar(Settings):
    """Each entry is a date, or `[first, last]`. **The default is Austin's, to August 2021.**"""

    holidays: tuple[Span, ...] = ()
    """These act as weekends."""
    school_closures: tuple[Span, ...] = ()
    """These leave work as it is."""

    def is_workday(self, date: datetime.date) -> bool:
        return date.weekday() < 5 and not _within(date, self.holidays)

    def is_school_day(self, date: datetime.date) -> bool:
        return self.is_workday(date) and not _within(date, self.school_closures)
