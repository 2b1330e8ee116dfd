"""What the report calls each stream, and how it writes a value of it."""

from tsafilter.charts import wording as w
from tsafilter.signals.ed_visits import ED_VISITS

ED = ED_VISITS.name
BY_WEEK = {"admissions": "Weekly admissions", ED: ED_VISITS.label}
NAMES = w.STREAM_NAMES | {ED: BY_WEEK[ED]}
QUOTED_DAYS = 21
"""Sentences and tables quote the last week that ends within so many days; charts go on."""


def amount(stream: str, value: float) -> str:
    return w.share(value) if stream == ED else w.count(value)


def about(stream: str, value: float) -> str:
    """A projection, to be read aloud."""
    return w.share(float(f"{value:.2g}")).replace(".0%", "%") if stream == ED else w.about(value)


def estimate(stream: str, median: float, low: float, high: float) -> str:
    if stream == ED:
        return f"{w.share(median)} (95% interval {w.share(low).removesuffix('%')}–{w.share(high)})"
    return w.rough_interval(median, low, high)
