"""Which region or county each entry of a table is about."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding, listed
from tsafilter.inputs.places.counties import (
    STATE_FIPS,
    counties_called,
    county_fips,
    county_names,
    hsa_of_county,
    state_fips,
)
from tsafilter.inputs.places.names import either, finder, suggest_region
from tsafilter.inputs.places.regions import NATION_CODE, STATE_CODE, TSA_CODES, Region
from tsafilter.inputs.places.shipped import known_regions, shipped_regions
from tsafilter.inputs.surveillance.layouts import Table
from tsafilter.inputs.tables.grid import Cells, label
from tsafilter.inputs.tables.rows import is_total
from tsafilter.inputs.tables.text import key, nearest, quoted, suggestion

ELSEWHERE = ""
# No region's code holds a control character. pandas 2 would end a text at \0.
EVERYWHERE = "\1everywhere"
_COUNTY = "\1county "
_CODE_PAGES = (
    "utf-8",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp850",
    "mac_roman",
    "gbk",
    "cp949",
)
_MOST_PLACES = 20_000
_WHOLE_STATE = ("statewide", "statewidetotal", "statetotal", "texastotal")
_TERRITORIES = ("AS", "GU", "MP", "VI")
_NO_COUNTY = ("unknown", "unassigned", "other", "pending")
_DAMAGED = re.compile(r"[\x00-\x1f<>]")
"""Control codes or markup. Such a label is no place that a publisher has and we lack."""
_POSTAL_CODES = {fips: code for code, fips in STATE_FIPS.items()}


def county_place(fips: str) -> str:
    return _COUNTY + fips


def is_county(place: str) -> bool:
    return place.startswith(_COUNTY)


def place_name(place: str) -> str:
    return "the region" if place == EVERYWHERE else place.lstrip("\1")


class Places:
    """The regions that the user named, and the others that a file may mention."""

    def __init__(self, named: Sequence[Region], *, accept_any: bool = False, unasked: bool = False) -> None:
        self.unasked = unasked
        """Whether the user did not ask for these regions, so that a table without places is not theirs."""
        self.named = {region.code: region for region in named}
        if len(self.named) < len(set(named)):
            code = next(region.code for region in named if region != self.named[region.code])
            raise InputError(f"Two different regions have the code {code!r}. Change it in one of the files.")
        texan, known = shipped_regions(), known_regions()
        self.known = known | self.named
        self.seen: set[str] = set()
        self._accept_any = accept_any
        self._own = [r for r in named if r.code not in texan and r != known.get(r.code)]
        self._find_own, self._find = finder(self._own), finder(self.known.values())
        # Among Texan or the user's own regions, a heading such as "ID" or "Washington" is no state.
        beyond = not named or any(code in known and code not in texan for code in self.named)
        self._likely = set(self.known if beyond else texan | self.named)
        counties = {fips for region in named for fips in region.counties} if named else set(hsa_of_county())
        self.county_states = {fips[:2] for fips in counties}
        """The FIPS codes of the states whose counties are wanted."""
        self._counties_wanted = set(map(county_place, counties))
        self._wanted = set(self.named or known) | self._counties_wanted
        self._wanted |= {hsa for fips in counties if (hsa := hsa_of_county().get(fips))}
        if STATE_CODE in self.named:
            self._wanted |= set(TSA_CODES)

    def is_place(self, text: str) -> bool:
        """Whether a heading or a sheet's name is a place's."""
        found = {region.code for region in self._candidates(text)} & self._likely
        vague = len(text) <= 2 and not text.isupper() and not found & {*self.named, *shipped_regions()}
        return bool((found and not vague) or county_fips(text))

    def is_asked_for(self, text: str) -> bool:
        return any(region.code in self.named for region in self._candidates(text))

    def is_own(self, text: str) -> bool:
        """Whether it names a region of the user's own files."""
        return bool(self._find_own(text))

    def named_in(self, table: Table) -> set[str]:
        """The regions that a table names, with values or without."""
        labels = table.place_labels[:_MOST_PLACES]
        if self._names_counties(labels):
            return set()
        sure = self._sure(labels)
        found = {match[0].code for text in labels if len(match := self._matches(text, sure)) == 1}
        usual = table.publisher.usual_places
        return found & set(usual) if usual and not self.named else found

    def locate(self, table: Table, findings: list[Finding]) -> np.ndarray | None:
        """A place for each entry, `ELSEWHERE` if it is not wanted; None if the table does not say."""
        keys, sheet = dict(table.keys), table.grid.sheet
        labels = map(label, keys["region"].distinct()[0][:_MOST_PLACES]) if "region" in keys else ()
        if "county" not in keys and self._names_counties(list(labels)):
            keys["county"] = keys.pop("region")
        regions = keys.get("region", keys.get("state"))
        if "county" in keys and (regions is None or keys["county"].map(bool).any()):
            places = self._counties(keys["county"], keys.get("state"), findings)
            # A row without a county speaks of the whole region, unless it is a remainder beside counties.
            whole = keys["county"].map(lambda cell: cell == "")
            if whole.any() and regions is not None and ("region" in keys or table.publisher.national):
                places[whole] = self._regions(regions.take(np.flatnonzero(whole)), table, findings)
        elif regions is not None:
            places = self._regions(regions, table, findings)
        elif not self.is_place(sheet) or not (matches := self._matches(sheet, [])):
            return None
        elif len(matches) > 1:
            raise InputError(
                f"{table.grid.name} could be about {either(matches)}. Name the sheet by its code."
            )
        else:
            places = np.full(len(table.dates), matches[0].code, dtype=object)
        self.seen |= set(places) - {ELSEWHERE}
        if not self._accept_any:
            usual = set(table.publisher.usual_places)
            wanted = usual | self._counties_wanted if usual and not self.named else self._wanted
            places[np.fromiter((place not in wanted for place in places), bool, len(places))] = ELSEWHERE
        return places

    def _names_counties(self, texts: Collection[str]) -> bool:
        """Whether most labels can only be counties' names. Colorado and Washington then are too."""
        marked = [text for text in texts if re.search(r"(?i) (county|parish|borough)(, *[a-z. ]+)?$", text)]
        bare = [t for t in texts if counties_called(t, self.county_states) and not self._candidates(t)]
        counties = {*marked, *bare}
        other = [
            text for text in texts if not counties_called(text, self.county_states) and text not in counties
        ]
        if any(map(self._find_own, texts)) or all(map(self._candidates, counties)):
            return False
        return 2 * len(marked) > len(texts) or (len(bare) > 1 and len(bare) > 2 * len(other))

    def _sure(self, texts: Collection[str]) -> list[tuple[str, Region]]:
        return [(text, found[0]) for text in texts if len(found := self._candidates(text)) == 1]

    def _regions(self, cells: Cells, table: Table, findings: list[Finding]) -> np.ndarray:
        values, inverse = cells.distinct()
        cells.refuse(
            inverse >= _MOST_PLACES, f"is one of more than {_MOST_PLACES:,} regions. Check the column."
        )
        prefix = "hsa-" * key(cells.heading).startswith("hsa")
        texts = [prefix * text.isdigit() + text for text in map(label, values)]
        sure = self._sure(texts)
        # Regions numbered 1 and 2 are not Alabama and Alaska.
        by_fips = table.publisher.national or re.search("location|fips|state|geo", key(cells.heading))
        if key(cells.heading) == "geovalue" and "region_type" not in table.keys:
            # Delphi writes states in letters.
            hhs = np.array([bool(re.fullmatch("[1-9]|10", text)) and not self.is_own(text) for text in texts])
            cells.refuse(hhs[inverse], "may be an HHS region. Write a state's postal code, or add geo_type.")
        places, unknown = [], []
        for index, text in enumerate(texts):
            matches = self._matches(text, sure)
            if re.fullmatch("[1-9][0-9]?", text) and not (by_fips or text == "48" or self.is_asked_for(text)):
                matches = []
            if len(matches) > 1 and (self._accept_any or any(r.code in self._wanted for r in matches)):
                cure = "Write the code, or name the region with --regions."
                cells.refuse(inverse == index, f"could be {either(matches)}. {cure}")
            fips = county_fips(text)
            places.append(matches[0].code if matches else _by_fips(fips) if fips else ELSEWHERE)
            if self._accept_any and is_total(text) and not matches:
                cure = "Name the region, or leave out the column if the values apply to every region."
                cells.refuse(inverse == index, f"is not one region. {cure}")
            if not text:
                _refuse_blanks(cells.take(np.flatnonzero(inverse == index)), table)
            elif matches or fips or is_total(text):
                continue
            elif table.publisher.national and not _DAMAGED.search(text):
                self.seen.add(text)
            elif self._accept_any:
                places[-1] = text
            else:
                self._refuse_if_meant(text, cells, inverse == index, table, sure)
                unknown.append(text)
        if unknown:
            self.seen.update(unknown)
            message = f"rows for {listed(map(quoted, unknown))} are left out: no such region is known."
            findings.append(Finding("unknown-region", f"{cells.grid.name}: {message}"))
        return np.array(places, dtype=object)[inverse]

    def _refuse_if_meant(
        self, text: str, cells: Cells, where: np.ndarray, table: Table, sure: list[tuple[str, Region]]
    ) -> None:
        """Among named regions an unknown one is just another place, unless it looks like a slip for one."""
        names = {name: region for region in self.named.values() for name in (region.code, region.name)}
        typed = text.replace("0", "O")
        slip = nearest(typed, names, 0.85)
        if slip and len(cells) == len(table.dates):
            # A slip fills a hole in the region's dates. Another place has the same dates as it.
            right = {other for other, region in sure if region == names[slip]}
            dates = table.grid.ids[table.dates.rows, table.dates.columns]
            if np.isin(dates[where], dates[cells.map(lambda cell: label(cell) in right)]).all():
                return
        if (not self.named and text not in _TERRITORIES) or (
            slip and not any(map(str.isdigit, typed + slip))
        ):
            hint = suggest_region(text, (self.named or self.known).values())
            cure = "Correct it, or give its region file with --regions (`tsafilter region` builds one)."
            cells.refuse(where, f"is not a known region.{hint} {cure}")

    def _candidates(self, text: str) -> list[Region]:
        for spelling in _spellings(text) if self._own else ():
            exact = [region for region in self._own if region.code == spelling]
            if found := exact or self._find_own(spelling):
                return found
        if STATE_CODE in self.named and key(text) in _WHOLE_STATE:
            return [self.named[STATE_CODE]]
        return self._find(text)

    def _matches(self, text: str, neighbours: list[tuple[str, Region]]) -> list[Region]:
        """Austin and Houston each name a TSA and a metropolitan area. The file's other labels tell which."""
        found = self._candidates(text) if text else []
        if len(found) < 2:
            return found
        tsas = [(other, region) for other, region in neighbours if region.code in TSA_CODES]
        by_name = any(key(other) == key(region.name) for other, region in tsas)
        present = [region for _, region in tsas]
        for choice in (
            [region for region in found if by_name and region.code in TSA_CODES and region not in present],
            [region for region in found if region.code == text],
            [region for region in found if region not in present],
            [region for region in found if region.code in self.named],
        ):
            if len(choice) == 1:
                return choice
        return found

    def _counties(self, cells: Cells, states: Cells | None, findings: list[Finding]) -> np.ndarray:
        state = cells.map(lambda _: "", object) if states is None else states.map(label, object)
        inverse, pairs = pd.MultiIndex.from_arrays([cells.map(label, object), state]).factorize()
        by_fips = "fips" in key(cells.heading) or key(cells.heading) == "geoid"
        places, unknown = [], []
        for index, (text, own) in enumerate(pairs):
            within = self.county_states & {state_fips(own)} if own else self.county_states
            found = self._county(text, within, by_fips)
            if len(found) > 1:
                options = listed(map(place_name, found))
                cells.refuse(
                    inverse == index,
                    f"could be any of {options}. Write its FIPS code, or add a state column.",
                )
            places.append(found[0] if found else ELSEWHERE)
            if not found and (within or not self.named) and len(text) > 2 and not is_total(text):
                names = {name: fips for each in within for fips, name in county_names(each).items()}
                slip = nearest(text.removesuffix(" County"), names, 0.8)
                meant = county_place(names[slip]) in self._wanted if slip else bool(within and not self.named)
                if meant and key(text) not in _NO_COUNTY:
                    complaint = f"is not a FIPS code or a known county.{suggestion(text, names)}"
                    cells.refuse(inverse == index, f"{complaint} Write five digits, such as 48453.")
                unknown.append(index)
        if unknown:
            where = cells.describe(np.isin(inverse, unknown))
            findings.append(
                Finding("unknown-region", f"{where} is no county of these regions, and is left out.")
            )
        return np.array(places, dtype=object)[inverse]

    def _county(self, text: str, states: Collection[str], by_fips: bool) -> list[str]:
        """The wanted places that a cell in a column of counties can mean, else any one that it means."""
        if fips := county_fips(text):
            return [_by_fips(fips)]
        if (by_fips or text == "48") and len(text) <= 2 and (state := state_fips(text)):
            return [_POSTAL_CODES[state]]
        found = list(map(county_place, counties_called(text, sorted(states))))
        if wanted := [place for place in found if place in self._wanted]:
            return wanted
        # A region's file need not list its county.
        own = self._find_own(text) or self._find_own(re.sub(r"(?i) (county|parish)$", "", text))
        return [region.code for region in own if not region.counties] or found[:1]


def _by_fips(fips: str) -> str:
    """A state's five digits end in 000."""
    whole = NATION_CODE if fips == "00000" else fips.endswith("000") and _POSTAL_CODES.get(fips[:2])
    return whole or county_place(fips)


def _spellings(text: str) -> Iterator[str]:
    """The text, then what it would be had its bytes been meant in another code page."""
    yield text
    if text.startswith("'"):
        yield text[1:]
    if not text.isascii():
        for code_page in _CODE_PAGES:
            with suppress(UnicodeError):
                yield text.encode("cp1252").decode(code_page)


def _refuse_blanks(cells: Cells, table: Table) -> None:
    rows, inverse = np.unique(cells.rows, return_inverse=True)
    totals = np.array([any(map(is_total, table.grid.row(row).values())) for row in rows[:10_000]])
    where = ~totals[np.minimum(inverse, len(totals) - 1)]
    cells.refuse(where, "stands where the region belongs. Fill it in on every row that has values.")
