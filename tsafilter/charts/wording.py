"""How numbers are written, and the probability bands that every word and colour follows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from tsafilter.signals import DAILY, SIGNALS

UNKNOWN = "–"
STREAM_NAMES = {name: SIGNALS[name].label for name in (*DAILY[1:], DAILY[0])}
"""Patients come first on a page."""


@dataclass(frozen=True)
class Grade:
    """Chances from `least` percent up to the next grade. `colour` is a fill, and `ink` is legible on it."""

    least: int
    words: str
    span: str
    colour: str
    ink: str = "#1b2430"


# Orange against blue, and purples ordered by lightness, survive every common colour blindness.
GROWTH = (
    Grade(90, "very likely growing", "90% or more", "#b34700", "#ffffff"),
    Grade(75, "likely growing", "75–89%", "#fdb863"),
    Grade(26, "trend unclear", "26–74%", "#e4e5e7"),
    Grade(11, "likely declining", "11–25%", "#9ecae1"),
    Grade(0, "very likely declining", "10% or less", "#2166ac", "#ffffff"),
)
RISK = (
    Grade(90, "very high", "90% or more", "#36106b", "#ffffff"),
    Grade(50, "high", "50–89%", "#7253ae", "#ffffff"),
    Grade(25, "elevated", "25–49%", "#ad9fd6"),
    Grade(10, "moderate", "10–24%", "#d8d1ed"),
    Grade(0, "low", "under 10%", "#f4f2f9"),
)
ACTIVITY = (
    Grade(4, "very high", "", "#5c0a2e", "#ffffff"),
    Grade(3, "high", "", "#c8321f", "#ffffff"),
    Grade(2, "moderate", "", "#f59a4a"),
    Grade(1, "low", "", "#f9d77b"),
    Grade(0, "very low", "", "#f4f8f0"),
)
"""`least` is a level's rank. The colours darken in step, so they survive a grey printer."""
LIKELY, UNLIKELY, AT_RISK = GROWTH[1].least, GROWTH[2].least - 1, RISK[2].least


def whole_percent(chance: float) -> int | None:
    """Grades go by this, so that a word never disagrees with the number printed beside it."""
    return None if math.isnan(chance) else round(100 * chance)


def growth_percent(p_decline: float) -> int | None:
    declining = whole_percent(p_decline)
    return None if declining is None else 100 - declining


def graded(percent: int | None, grades: Sequence[Grade]) -> Grade | None:
    return None if percent is None else next(grade for grade in grades if percent >= grade.least)


def chance(percent: int | None) -> str:
    """A few hundred draws cannot show that something is certain."""
    return UNKNOWN if percent is None else "<1%" if percent < 1 else ">99%" if percent > 99 else f"{percent}%"


def count(value: float) -> str:
    return UNKNOWN if math.isnan(value) else f"{value:,.0f}"


def roughly(value: float) -> str:
    """A projected count, to three digits at most."""
    return count(float(f"{value:.3g}"))


def about(value: float) -> str:
    """A projected count, to be read aloud."""
    return count(float(f"{value:.2g}"))


def rate(per_100k: float) -> str:
    return share(per_100k).removesuffix("%")


def part(fraction: float) -> str:
    """Of a whole, in whole percent; with a decimal where it is small."""
    if 0 < fraction < 0.0005:
        return "<0.1%"
    return f"{fraction:.{1 if round(fraction, 3) < 0.1 else 0}%}"


def level(value: float) -> str:
    """An average or a threshold: whole from 100, and below that with a decimal or two if it has them."""
    return count(value) if value >= 99.95 else f"{round(value, 1 if value >= 1 else 2):g}"


def rough_interval(median: float, low: float, high: float) -> str:
    return f"{roughly(median)} (95% interval {roughly(low)}–{roughly(high)})"


def share(percent: float) -> str:
    """A measured percentage, with a second decimal where it is small."""
    if 0 < percent < 0.005:
        return "<0.01%"
    return UNKNOWN if math.isnan(percent) else f"{percent:.{1 if round(percent, 2) >= 1 else 2}f}%"


def rt_interval(row: dict[str, float], named: str = "") -> str:
    return f"{row['rt']:.2f} ({named}{row['rt_lo']:.2f}–{row['rt_hi']:.2f})"


def short_date(date: pd.Timestamp) -> str:
    return f"{date:%b} {date.day}"


def part_of_month(date: pd.Timestamp) -> str:
    return f"{'early ' if date.day <= 10 else 'mid-' if date.day <= 20 else 'late '}{date:%B}"


def long_date(date: pd.Timestamp) -> str:
    return f"{date:%B} {date.day}, {date.year}"


def joined(items: Sequence[str], most: int = 6) -> str:
    """As in a sentence: "A, B and C", or "A, B and 4 more"."""
    words = [*items[: most - 1], f"{len(items) - most + 1} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
