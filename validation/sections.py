"""Marked sections of Markdown pages, each written by one command and stamped with its probes' fingerprints.

<!-- section: recovery pandemic=5f0c2a91 -->
...
<!-- end -->
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsafilter.files import write_text

_SECTION = re.compile(r"^<!-- section: (\w+)(.*?) -->\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)


def _sections(pages: Iterable[Path]) -> Iterator[tuple[Path, re.Match]]:
    for page in sorted(pages):
        for found in _SECTION.finditer(page.read_text(encoding="utf-8")):
            yield page, found


def _opening(name: str, stamps: dict[str, str]) -> str:
    return f"<!-- section: {name}{''.join(f' {probe}={value}' for probe, value in stamps.items())} -->"


def page_with(name: str, pages: Iterable[Path]) -> Path | None:
    return next((page for page, found in _sections(pages) if found[1] == name), None)


def write_section(page: Path, name: str, stamps: dict[str, str], text: str) -> None:
    """In place of the section of that name, or else at the page's end.

    `text` has its title as a first-level heading. Below a page's own title, its headings go down a level.
    """
    old = page.read_text(encoding="utf-8") if page.exists() else ""
    found = next((each for each in _SECTION.finditer(old) if each[1] == name), None)
    before, after = (old[: found.start()], old[found.end() :]) if found else (old and old + "\n", "\n")
    if before:
        text = re.sub(r"(?m)^(?=#+ )", "#", text)
    write_text(page, f"{before}{_opening(name, stamps)}\n\n{text}\n\n<!-- end -->{after}")


def restamp(page: Path, name: str, stamps: dict[str, str]) -> None:
    """For a section whose figures were copied in by hand. Its notice that it is stale goes."""

    def renewed(found: re.Match) -> str:
        text = re.sub(r"(?m)^\*Stale: .*\n\n", "", found[0].partition("\n")[2])
        return f"{_opening(name, stamps)}\n{text}" if found[1] == name else found[0]

    write_text(page, _SECTION.sub(renewed, page.read_text(encoding="utf-8")))


def stamps(pages: Iterable[Path]) -> Iterator[tuple[Path, str, dict[str, str]]]:
    """Each section's page, its name, and its fingerprints by probe."""
    for page, found in _sections(pages):
        yield page, found[1], dict(pair.split("=") for pair in found[2].split())
