"""Where the studies read real data and write their sections."""

import os
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from tsafilter import __version__
from validation import probes, sections
from validation.studies import STUDIES

REPORTS = Path(__file__).parents[1] / "reports"
WORK = Path(__file__).parents[1] / "out" / "validation"
"""The studies' full runs, which hold real data and so stay out of version control."""
EFFORT = os.environ.get("EFFORT", "standard")
"""Of the longest studies, whose sections say which it was."""


def real_data(name: str = "") -> Path:
    if not (folder := os.environ.get("TSAFILTER_DATA")):
        sys.exit(
            "This study needs real data: set TSAFILTER_DATA to the folder that reports/README.md describes."
        )
    return Path(folder) / name


def table(frame: pd.DataFrame) -> str:
    cells = frame.map(
        lambda value: "" if pd.isna(value) else f"{value:.2f}" if isinstance(value, float) else value
    )
    rows = [frame.columns, ["---"] * frame.shape[1], *cells.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def percent(shares: pd.Series) -> pd.Series:
    return shares.map("{:.0%}".format)


def _wrapped(block: str) -> str:
    if block[0] in "|#!":
        return block
    return textwrap.fill(block, 110, subsequent_indent="  " * block.startswith("- "), break_on_hyphens=False)


def write_page(name: str, title: str, *blocks: str) -> None:
    """The study's section of the page that has one, or else a page of its own."""
    page = sections.page_with(name, REPORTS.glob("*.md")) or REPORTS / f"{name}.md"
    stamps = {probe: probes.fingerprint(probe) for probe in STUDIES.get(name, probes.PROBES)}
    made = f"*From `make validate STUDIES={name}`, release {__version__}.*"
    sections.write_section(page, name, stamps, "\n\n".join(map(_wrapped, (f"# {title}", *blocks, made))))
    print(f"Wrote {name} in reports/{page.name}", flush=True)


def stale(pages: Iterable[Path]) -> list[str]:
    """A line for each section whose figures today's code may not give."""
    lines = []
    for page, name, stamps in sections.stamps(pages):
        moved = [
            probe
            for probe, stamp in stamps.items()
            if probe not in probes.PROBES or probes.fingerprint(probe) != stamp
        ]
        if moved or not stamps:
            why = f"the numbers of {', '.join(moved)} have changed" if moved else "it has no stamp"
            lines.append(f"{page.parent.name}/{page.name}: {name} is stale: {why}.")
    return lines
