"""What a sheet counts, where only its title or name says so."""

from __future__ import annotations

import re

from tsafilter.findings import Finding
from tsafilter.inputs.surveillance.headings import ED_PERCENT, FLOWS, IGNORE, ROLES, Vocabulary
from tsafilter.inputs.surveillance.publishers.publisher import PLAIN, Publisher
from tsafilter.inputs.tables.grid import Grid, NoTable
from tsafilter.inputs.tables.text import key

_SHARE = re.compile(r"percent|\bpct\b")
_NOT_A_COUNT = re.compile("percent|%|ventilat|pa?ediatric|general|suspected|capacity|average| rate|per 100")


def announced(
    grid: Grid, title: str, vocabulary: Vocabulary, publisher: Publisher, findings: list[Finding]
) -> str:
    """The one measure of a sheet whose columns do not name it."""
    stem = grid.file.split(".")[0]
    clues = {"its name": grid.sheet, "its title": title, "the file's name": stem}
    mapped = [vocabulary.mapped(clue) for clue in (*clues.values(), grid.file, "values") if clue]
    name = next(filter(None, mapped), None)
    if not name and not vocabulary.counts:
        return key(grid.sheet) or "value"
    found = {clue: count_in_title(text) for clue, text in clues.items()}
    if publisher is not PLAIN and not publisher.national and title:
        found.pop("the file's name")
        name = name or (IGNORE if IGNORE in found.values() else None)
    if not name and (clue := next((clue for clue in found if found[clue]), None)):
        name = found[clue]
        if publisher is PLAIN and name != IGNORE:
            message = f"{grid.name}: the values are read as {name}, going by {clue}."
            findings.append(Finding("read-as", message))
    if not name or name == IGNORE or name in ROLES:
        raise NoTable(
            f"{grid.name} does not say that its values are a count that is used. Say which in the "
            f'config, under [columns]: "{grid.sheet or grid.file}" = "census", for example.'
        )
    return name


def count_in_title(title: str) -> str | None:
    """The count that a title, sheet name or file name announces; `IGNORE` for one that we do not use."""
    text = re.sub(r"[\W_]+", " ", title.lower().replace("%", " percent "))
    if re.search(r"\bed visits|\bed percent|emergency department", text):
        return (
            "ed_proportion" if re.search(r"\bprop", text) else ED_PERCENT if _SHARE.search(text) else IGNORE
        )
    if _NOT_A_COUNT.search(text):
        return IGNORE
    icu = "icu_" if re.search(r"\bicu\b|intensive care", text) else ""
    admitted = re.search(r"admit|admission|new (covid (19 )?)?hospitali[sz]", text)
    found = {
        "admissions": admitted,
        "deaths": re.search("death|fatalit", text),
        f"{icu}beds_available": "availab" in text and (icu or "bed" in text),
        f"{icu}beds_occupied": "occupied" in text and "covid" not in text,
        f"{icu}census": "census" in text or (not admitted and re.search(r"hospitali[sz]|\bpatients", text)),
    }
    names = [name for name, present in found.items() if present]
    if not names and re.search(r"staffed|total (hospital |inpatient |icu )?beds|beds total", text):
        return f"{icu}beds_total"
    if not names:
        return "icu_census" if icu and "bed" not in text else None
    if len(names) > 1:
        return None
    if names[0] in FLOWS and (kind := re.search("cumulative|weekly", text)) and not icu:
        return f"{kind[0]}_{names[0]}"
    return IGNORE if icu and names[0] in FLOWS else names[0]
