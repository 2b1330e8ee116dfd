"""Which pathogens the files hold, and which of them is read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from tsafilter.errors import InputError
from tsafilter.findings import listed
from tsafilter.inputs.surveillance.headings import Vocabulary, is_of_disease
from tsafilter.inputs.surveillance.pathogens import PATHOGENS, named_in
from tsafilter.inputs.surveillance.publishers import FEDERAL_HEADINGS
from tsafilter.inputs.surveillance.publishers.hubs import FLUSIGHT_FILES
from tsafilter.inputs.tables.grid import Grid, label
from tsafilter.inputs.tables.header import SEARCHED_ROWS
from tsafilter.inputs.tables.text import key, quoted, suggestion
from tsafilter.pathogens import USUAL_PATHOGEN

_MOST_LABELS = 20_000
_TITLE_ROWS = 3


@dataclass(frozen=True)
class Held:
    """The pathogens that a sheet names. One that names none is taken to be of whichever is read."""

    pathogens: frozenset[str] = frozenset()
    clue: str = "its columns"
    by_row: bool = False
    """Whether a column says which pathogen each row is of."""

    def vocabulary(self, chosen: Vocabulary) -> Vocabulary:
        """Beside several pathogens' columns, one that names none is COVID-19's."""
        shared = len(self.pathogens) > 1 and not self.by_row
        return replace(chosen, only_named=shared and chosen.pathogen != USUAL_PATHOGEN)


def serve(sheets: Sequence[Held], pathogen: str) -> bool:
    named = {name for sheet in sheets for name in sheet.pathogens}
    return pathogen in named or not named


def held_in(grid: Grid, vocabulary: Vocabulary) -> Held:
    if not vocabulary.counts:
        return Held()
    if found := _in_column(grid, vocabulary):
        return Held(frozenset(found), by_row=True)
    if found := _in_headings(grid, vocabulary):
        return Held(frozenset(found))
    for clue, text in _names(grid):
        if len(found := named_in(text)) == 1:
            return Held(frozenset(found), clue)
    return Held()


def _in_column(grid: Grid, vocabulary: Vocabulary) -> set[str]:
    for row in grid.filled_rows()[: SEARCHED_ROWS // 5]:
        for column, cell in grid.row(row).items():
            if isinstance(cell, str) and (vocabulary.meaning(cell) or (0, ""))[1] == "pathogen":
                labels = grid.column(column, grid.filled_rows(after=row)).distinct()[0][:_MOST_LABELS]
                return {name for text in labels if len(named := named_in(label(text))) == 1 for name in named}
    return set()


def _in_headings(grid: Grid, vocabulary: Vocabulary) -> set[str]:
    """Of the counts that any cell names: a heading, a target or the like."""
    texts = [cell for cell in grid.values if isinstance(cell, str) and cell[:1].isalpha()][:_MOST_LABELS]
    found, names = set(), set()
    for text in texts:
        for pathogen in named_in(text):
            meaning = replace(vocabulary, pathogen=pathogen).meaning(text)
            if key(text) in FEDERAL_HEADINGS or (meaning and is_of_disease(meaning[1])):
                found.add(pathogen)
                names.add(meaning and meaning[1])
    if found and USUAL_PATHOGEN not in found:
        plain = (vocabulary.meaning(text) for text in texts if not named_in(text))
        if any(meaning and meaning[1] in names for meaning in plain):
            found.add(USUAL_PATHOGEN)
    return found


def _names(grid: Grid) -> Iterator[tuple[str, str]]:
    yield "the sheet's name", grid.sheet
    for cells in map(grid.row, grid.filled_rows()[:_TITLE_ROWS]):
        if len(cells) == 1:
            yield "its title", label(*cells.values())
    yield "its name", grid.file
    yield "its name", "flu" * bool(FLUSIGHT_FILES.search(grid.file))


def checked(asked: str) -> str:
    found = named_in(asked)
    if len(found) != 1:
        cure = suggestion(asked, PATHOGENS) or f" Choose one of {listed(PATHOGENS)}."
        raise InputError(f"--pathogen {quoted(asked)} is not one pathogen that is known.{cure}")
    return found.pop()


def choose(
    asked: str | None, files: Sequence[tuple[str, Sequence[Held]]], vocabulary: Vocabulary
) -> str | None:
    """`files` has each one's name and sheets. None if no pathogen is named anywhere."""
    each = [held for _, sheets in files if (held := {p for sheet in sheets for p in sheet.pathogens})]
    anywhere = set().union(*each)
    # NHSN's API name picks the pathogen in a file with display names too.
    mapped = {
        pathogen
        for heading in vocabulary.mapped_counts()
        for pathogen in named_in(heading)
        if heading in vocabulary.matched or key(heading) in FEDERAL_HEADINGS
    }
    options = {checked(asked)} if asked else mapped or anywhere.intersection(*each) or anywhere
    if len(options) > 1 and USUAL_PATHOGEN not in options:
        raise InputError(f"{_holdings(files)}. Choose one with --pathogen.")
    chosen = min(options, key=list(PATHOGENS).index, default=None)
    if chosen and not any(serve(sheets, chosen) for _, sheets in files):
        raise InputError(
            f"There are no data on {PATHOGENS[chosen]}: {_holdings(files)}. "
            f"Give a file that has them, or choose --pathogen {min(anywhere)}."
        )
    return chosen


def _holdings(files: Sequence[tuple[str, Sequence[Held]]]) -> str:
    return "; ".join(holding(name, sheets) for name, sheets in files if any(s.pathogens for s in sheets))


def holding(name: str, sheets: Sequence[Held]) -> str:
    diseases = [disease for code, disease in PATHOGENS.items() if any(code in s.pathogens for s in sheets)]
    clue = next(sheet.clue for sheet in sheets if sheet.pathogens)
    words = " and ".join(filter(None, [", ".join(diseases[:-1]), diseases[-1]]))
    return f"{name} is of {words}, going by {clue}"
