"""Long and wide sheets, brought to one shape: a list of entries with keys, and the values of each measure."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from tsafilter.errors import InputError
from tsafilter.findings import Finding, listed
from tsafilter.inputs.surveillance import publishers
from tsafilter.inputs.surveillance.headings import (
    ED_PERCENT,
    IGNORE,
    PLACE_ROLES,
    QUANTITIES,
    ROLES,
    SIMULATION_MARK,
    Vocabulary,
    is_bookkeeping,
    is_remark,
)
from tsafilter.inputs.surveillance.publishers import dshs, hubs
from tsafilter.inputs.surveillance.publishers.publisher import PLAIN, Publisher
from tsafilter.inputs.surveillance.titles import announced, count_in_title
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.date_columns import settle_date_column
from tsafilter.inputs.tables.dates import is_date, resembles_date
from tsafilter.inputs.tables.grid import Cells, Grid, NoTable, label
from tsafilter.inputs.tables.header import find_header, join_upper_row, title_above
from tsafilter.inputs.tables.numbers import is_missing, is_number
from tsafilter.inputs.tables.rows import data_rows, is_total, refuse_sections
from tsafilter.inputs.tables.text import key, nearest, quoted

_KEYS = ROLES - {"quantity", "value"}
_HAS_FIPS = re.compile("^$|state|count(y|ies)|fips|territor|jurisdiction|nation")


class Gazetteer(Protocol):
    def is_place(self, text: str) -> bool: ...

    def is_asked_for(self, text: str) -> bool: ...

    def is_own(self, text: str) -> bool: ...


@dataclass(frozen=True)
class Measure:
    name: str
    cells: Cells
    entries: np.ndarray
    """For each cell, its position in the table's keys."""
    heading: str = ""
    """The file's word for it, unless only a title says what it is."""


@dataclass(frozen=True)
class Table:
    grid: Grid
    description: str
    publisher: Publisher
    keys: dict[str, Cells]
    measures: list[Measure]
    unused: dict[int, str]
    """Headings of columns that were not read, but may tell rows apart."""
    simulated: bool
    place_labels: list[str]
    """Also of the rows and columns that have no values."""

    @property
    def dates(self) -> Cells:
        return self.keys["date" if "date" in self.keys else "week_start"]


def read_table(grid: Grid, vocabulary: Vocabulary, places: Gazetteer, findings: list[Finding]) -> Table:
    header, dates_across = find_header(grid, vocabulary, findings)
    sheet = _Sheet(grid, header, vocabulary, places, findings)
    return sheet.with_dates_across() if dates_across else sheet.with_dates_down()


@dataclass
class _Sheet:
    grid: Grid
    header: int
    vocabulary: Vocabulary
    places: Gazetteer
    findings: list[Finding]
    publisher: Publisher = PLAIN
    headings: dict[int, str] = field(init=False)
    simulated: bool = False
    named_by_title: bool = False
    place_labels: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._read_headings()

    def _read_headings(self) -> None:
        self.headings = {column: label(cell) for column, cell in self.grid.row(self.header).items()}

    def with_dates_down(self) -> Table:
        by_columns = publishers.publisher_of_columns(self.headings.values(), self.vocabulary.pathogen)
        self.publisher = (
            by_columns or (self.vocabulary.counts and hubs.recognise(self.grid, self.header)) or PLAIN
        )
        self.vocabulary = replace(self.vocabulary, published=self.publisher.headings)
        if self.vocabulary.counts and self.publisher is PLAIN:
            join_upper_row(self.grid, self.header, self.vocabulary, self._place_and_count, self.findings)
            self._read_headings()
        names = self.vocabulary.assign(self.headings)
        roles = self._roles(names)
        date_column = settle_date_column(self.grid, self.header, names, roles, self.findings)
        self._read_headings()
        others = {c: text for c, text in self.headings.items() if c not in roles.values()}
        others = {c: text for c, text in others.items() if names.get(c) != IGNORE}
        if not PLACE_ROLES & set(roles) and (by_place := self._place_columns(others)):
            return self._with_places_across(roles, date_column, by_place)
        measures = {c: names[c] for c in others if c in names and names[c] not in ROLES}
        if "value" in roles and ("quantity" in roles or not measures):
            rows = self._rows([roles["value"]], date_column, roles)
            labels = self._column(roles["quantity"], rows) if "quantity" in roles else None
            found = self._split(self._column(roles["value"], rows), labels)
            return self._table("long table, a row for each value", self._keys(roles, rows), found)
        if not self.vocabulary.counts:
            measures |= {roles["value"]: key(self.headings[roles["value"]])} if "value" in roles else {}
            measures = {
                c: name
                for c, name in measures.items()
                if self._must_hold_numbers(c) or self._holds_numbers(c)
            }
        self._report_columns({c: others[c] for c in others if c not in measures}, measures)
        rows = self._rows(list(measures), date_column, roles)
        entries = np.arange(len(rows), dtype=np.int32)
        found = [
            Measure(name, self._column(c, rows), entries, self.headings[c]) for c, name in measures.items()
        ]
        return self._table("long table", self._keys(roles, rows), found)

    def with_dates_across(self) -> Table:
        grid, title = self.grid, title_above(self.grid, self.header)
        self.publisher = dshs.recognise(self.headings.values(), title) or PLAIN
        texts = {c: text for c, text in self.headings.items() if not resembles_date(text)}
        roles = self._roles(self.vocabulary.assign(texts))
        roles.pop("date", None)
        # Named first, so that nothing is said of the faults of a sheet that we do not use.
        name = None if self.publisher is PLAIN else self._announced()
        if self.publisher is not PLAIN:
            first = min(
                c for c, cell in grid.row(self.header).items() if is_date(cell) or resembles_date(cell)
            )
            dshs.mend_dates(grid, self.header, first, self.findings)
        cells = grid.row(self.header)
        columns = [c for c, cell in cells.items() if is_date(cell) or resembles_date(cell)]
        self._refuse_gaps_in_header(columns)
        rows = data_rows(grid, self.header, columns, None, self.findings)
        if not (PLACE_ROLES | {"quantity"}) & set(roles) and columns[0] > 0:
            labels = [label(cell) for cell in grid.column(columns[0] - 1, rows).distinct()[0]]
            roles["region" if any(map(self.places.is_place, labels)) else "quantity"] = columns[0] - 1
        self._note_places(roles)
        values, dates = self._melted(rows, columns)
        keys = {**self._keys(roles, values.rows), "date": dates}
        quantities = self._column(roles["quantity"], values.rows) if "quantity" in roles else None
        return self._table("wide table, a column for each date", keys, self._split(values, quantities, name))

    def _with_places_across(
        self, roles: dict[str, int], date_column: int, by_place: dict[int, tuple[str, str | None]]
    ) -> Table:
        rows = data_rows(self.grid, self.header, list(by_place), date_column, self.findings)
        self.place_labels = [place for place, _ in by_place.values()]
        values, places = self._melted(rows, list(by_place))
        for column, (place, _) in by_place.items():
            self.grid.put(self.header, column, place)
        names = {column: name for column, (_, name) in by_place.items() if name}
        measures = []
        for name in dict.fromkeys(names.values()):
            entries = np.flatnonzero(np.isin(values.columns, [c for c in names if names[c] == name]))
            measures.append(Measure(name, values.take(entries), entries))
        labels = self._column(roles["quantity"], values.rows) if "quantity" in roles else None
        keys = {**self._keys(roles, values.rows), "region": places}
        return self._table(
            "wide table, a column for each region", keys, measures or self._split(values, labels)
        )

    def _place_columns(self, headings: dict[int, str]) -> dict[int, tuple[str, str | None]]:
        """The place, and any measure, in headings such as "O" or "census_O"."""
        if self.vocabulary.counts and set(self.vocabulary.assign(headings).values()) - ROLES:
            return {}
        numeric = {
            c: text
            for c, text in headings.items()
            if not is_total(text)
            and (self._holds_numbers(c) or (self._is_blank(c) and self._names_place(text)))
        }
        # Among other measures, a column "m" is not TSA M.
        asked = any(
            self.places.is_asked_for(text)
            for text in numeric.values()
            if self.vocabulary.counts or len(text) > 2
        )
        if asked or 2 * sum(map(self.places.is_place, numeric.values())) > len(numeric):
            return {column: (text, None) for column, text in numeric.items()}
        split = {column: self._place_and_count(text) for column, text in numeric.items()}
        return {column: parts for column, parts in split.items() if parts and self.vocabulary.counts}

    def _names_place(self, heading: str) -> bool:
        return self.places.is_place(heading) or bool(self._place_and_count(heading))

    def _place_and_count(self, heading: str) -> tuple[str, str] | None:
        for gap in re.finditer(r"[\s_:.(]+", heading[:100]):
            left, right = heading[: gap.start()], heading[gap.end() :]
            for place, count in ((left, right), (right, left)):
                meaning = self.vocabulary.meaning(count)
                if meaning and meaning[1] not in {*ROLES, IGNORE} and self.places.is_place(place):
                    return place, meaning[1]
        return None

    def _rows(self, value_columns: list[int], date_column: int, roles: dict[str, int]) -> np.ndarray:
        # In a release, a blank may withdraw a value. And a word such as "none" may be no blank.
        naming = [date_column, *(roles[role] for role in ("as_of", "region", "quantity") if role in roles)]
        naming *= bool((self.vocabulary.counts and "as_of" in roles) or self.vocabulary.words)
        rows = data_rows(self.grid, self.header, value_columns, date_column, self.findings, naming)
        if self.publisher.choose_rows:
            rows = self.publisher.choose_rows(self.grid, self.header, rows)
        if {"region", "region_type"} <= set(roles):
            rows = self._of_known_types(rows, roles["region"], self._column(roles["region_type"], rows))
        self._note_places(roles)
        return rows

    def _of_known_types(self, rows: np.ndarray, column: int, types: Cells) -> np.ndarray:
        """A number is a FIPS code only in a row of a state or county: HHS Region 6 is not California."""
        places = self._column(column, rows)
        numbered = places.map(lambda cell: label(cell).isdigit() and not self.places.is_own(label(cell)))
        areas = numbered & types.map(lambda cell: key(cell).startswith(("hsa", "healthservicearea")))
        numbers, inverse = places.take(np.flatnonzero(areas)).distinct()
        for at, number in enumerate(numbers):
            self.grid.put(rows[areas][inverse == at], column, f"hsa-{label(number)}")
        foreign = numbered & ~areas & ~types.map(lambda cell: bool(_HAS_FIPS.search(key(cell))))
        kind = "is not a type of region that can be read by its number"
        if foreign.all():
            types.refuse(foreign, f"{kind}. Give states, counties or Health Service Areas, or a region file.")
        if foreign.any():
            self.findings.append(
                Finding("unknown-region", f"{types.describe(foreign)} {kind}, and is left out.")
            )
        self.grid.ids[rows[foreign], column] = 0
        return np.asarray(rows[~foreign])

    def _note_places(self, roles: dict[str, int]) -> None:
        column = roles.get("region", roles.get("state"))
        if column is not None and "county" not in roles:
            cells = self._column(column, self.grid.filled_rows(after=self.header))
            self.place_labels = list(map(label, cells.distinct()[0]))

    def _roles(self, names: dict[int, str]) -> dict[str, int]:
        return {name: column for column, name in reversed(names.items()) if name in ROLES}

    def _refuse_gaps_in_header(self, columns: list[int]) -> None:
        rows = self.grid.filled_rows(after=self.header)
        for column in sorted(set(range(columns[0], columns[-1])) - set(columns)):
            heading = self.headings.get(column, "")
            if not re.fullmatch(r"\D+", heading) and self._column(column, rows).map(is_number).any():
                place = self.grid.column(column, np.array([self.header])).describe(np.array([True]))
                raise InputError(f"{place} stands among the dates, over numbers. Write its date there.")

    def _column(self, column: int, rows: np.ndarray) -> Cells:
        return self.grid.column(column, rows, self.headings.get(column, ""))

    def _keys(self, roles: dict[str, int], rows: np.ndarray) -> dict[str, Cells]:
        return {role: self._column(column, rows) for role, column in roles.items() if role in _KEYS}

    def _melted(self, rows: np.ndarray, columns: list[int]) -> tuple[Cells, Cells]:
        """Every cell of a block, and the heading over each."""
        limits.check(self.grid.name, len(rows) * len(columns), limits.VALUES, "values")
        across = np.tile(np.array(columns, dtype=np.int32), len(rows))
        above = np.broadcast_to(np.int32(self.header), across.shape)
        return Cells(self.grid, np.repeat(rows, len(columns)), across), Cells(self.grid, above, across)

    def _must_hold_numbers(self, column: int) -> bool:
        return self.vocabulary.all_numbers and not is_remark(self.headings[column])

    def _is_blank(self, column: int) -> bool:
        return bool(self._column(column, self.grid.filled_rows(after=self.header)).map(is_missing).all())

    def _holds_numbers(self, column: int) -> bool:
        cells = self._column(column, self.grid.filled_rows(after=self.header))
        kinds = cells.map(lambda cell: 0 if is_missing(cell) else 1 if is_number(cell) else -1, int)
        return bool((kinds > 0).any() and kinds.sum() >= 0)

    def _split(self, values: Cells, labels: Cells | None, name: str | None = None) -> list[Measure]:
        """The measures in cells that are named by a label in their row, or else by the sheet."""
        if labels is None:
            return [Measure(name or self._announced(), values, np.arange(len(values), dtype=np.int32))]
        if not len(labels):
            return []
        distinct, inverse = labels.distinct()
        limits.check(self.grid.name, len(distinct), 1000, "different quantities")
        texts = dict(enumerate(map(label, distinct)))
        self.simulated |= key(SIMULATION_MARK) in map(key, texts.values())
        names = {i: name for i, name in self.vocabulary.assign(texts).items() if name not in ROLES}
        used = {index: name for index, name in names.items() if name != IGNORE}
        self._report_columns({i: text for i, text in texts.items() if i not in names}, used, texts)
        entries = {index: np.flatnonzero(inverse == index) for index in used}
        return [Measure(name, values.take(entries[i]), entries[i], texts[i]) for i, name in used.items()]

    def _announced(self) -> str:
        self.named_by_title = True
        title = title_above(self.grid, self.header)
        return announced(self.grid, title, self.vocabulary, self.publisher, self.findings)

    def _report_columns(
        self, unused: dict[int, str], used: dict[int, str], texts: dict[int, str] | None = None
    ) -> None:
        texts = texts or self.headings
        hints = {text: nearest(text, set(QUANTITIES) - set(used.values()), 0.8) for text in unused.values()}
        hints |= {
            text: "census or admissions" for text in hints if re.search("hospitali[sz]ations$", key(text))
        }
        hints |= {text: ED_PERCENT for text in hints if re.search("weightedili$|^wili$", key(text))}
        if not self.vocabulary.counts:
            hints = dict.fromkeys(hints)
        ranked = sorted(hints, key=lambda text: hints[text] is None)
        words = [quoted(text) + (f" (meant as {hints[text]}?)" if hints[text] else "") for text in ranked]
        if not used:
            wanted = "census, admissions or another count" if self.vocabulary.counts else "numbers"
            wanted += f", or of {listed(self.vocabulary.words)}" if self.vocabulary.words else ""
            found = f"; it has {listed(words, most=30)}" if words else ""
            cure = " Rename the column, or map it under [columns] in the config." * self.vocabulary.counts
            raise NoTable(f"{self.grid.name} has no column of {wanted}{found}.{cure}")
        if self.publisher is not PLAIN:
            return
        if words:
            self.findings.append(Finding("unused", f"{self.grid.name}: not used: {listed(words)}."))
        renamed = [f"{quoted(texts[i])} as {name}" for i, name in used.items() if key(texts[i]) != key(name)]
        if renamed:
            self.findings.append(Finding("read-as", f"{self.grid.name}: read {listed(renamed, most=10)}."))

    def _table(self, layout: str, keys: dict[str, Cells], measures: list[Measure]) -> Table:
        if not any(len(measure.cells) for measure in measures):
            raise NoTable(
                f"{self.grid.name} has no values under its header in row {self.grid.lines[self.header]}."
            )
        is_data = np.zeros(len(self.grid.ids), dtype=bool)
        for measure in measures:
            is_data[measure.cells.rows] = True
        refuse_sections(self.grid, is_data, lambda text: self._recasts(text, keys, measures))
        unused = {
            column: text
            for column, text in self.headings.items()
            if self.vocabulary.counts
            and not self.publisher.national
            and not (self.vocabulary.meaning(text) or is_bookkeeping(text) or is_remark(text))
            and not (is_date(text) or self.places.is_place(text))
        }
        simulated = self.simulated or key(SIMULATION_MARK) in map(key, self.headings.values())
        description = self.publisher.description or layout
        return Table(
            self.grid, description, self.publisher, keys, measures, unused, simulated, self.place_labels
        )

    def _recasts(self, caption: str, keys: dict[str, Cells], measures: list[Measure]) -> bool:
        """Whether a caption names a region or a count, where no column does."""
        if not PLACE_ROLES & set(keys) and (
            self.places.is_place(caption) or re.search(r"\bTSA [A-V]\b", caption)
        ):
            return True
        return self.named_by_title and count_in_title(caption) not in (None, measures[0].name)
