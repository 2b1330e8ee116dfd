"""Things worth telling the analyst about a file that could still be read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Finding:
    kind: str
    message: str
    region: str | None = None
    date: pd.Timestamp | None = None
    doubtful: bool = False
    """Whether counts that are fitted may mean something else, so that their region is not `ok`."""


def summarise_findings(findings: Iterable[Finding]) -> list[str]:
    """A line for each kind: its first message, then how many more there are and where.

    Examples:
        >>> from tsafilter.inputs import Finding, summarise_findings
        >>> summarise_findings([Finding("gap", "A week is missing.")])
        ['A week is missing.']
    """
    groups: dict[str, list[Finding]] = {}
    for finding in dict.fromkeys(findings):
        groups.setdefault(finding.kind, []).append(finding)
    lines = []
    for first, *rest in groups.values():
        if len(rest) <= 2 and not any(finding.region or finding.date for finding in rest):
            lines += [finding.message for finding in (first, *rest)]
        else:
            lines.append(f"{first.message} ({len(rest)} more like it{_whereabouts(rest)})")
    return lines


def _whereabouts(findings: Sequence[Finding]) -> str:
    regions = sorted({finding.region for finding in findings if finding.region})
    dates = sorted({finding.date for finding in findings if finding.date is not None})
    parts = [listed(regions)] if regions else []
    if dates:
        parts.append(span(dates[0], dates[-1]))
    return ": " + "; ".join(parts) if parts else ""


def listed(items: Iterable[object], most: int = 6) -> str:
    words = [str(item) for item in items]
    more = f" and {len(words) - most} others" if len(words) > most + 1 else ""
    return ", ".join(words[:most] if more else words) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(first: pd.Timestamp, last: pd.Timestamp) -> str:
    return f"{first:%Y-%m-%d}" if first == last else f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
