"""From the user's files and folders to their readings, for one pathogen."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.findings import Finding
from tsafilter.inputs.surveillance.downloads import open_downloads
from tsafilter.inputs.surveillance.measures import read_sheets
from tsafilter.inputs.surveillance.observations import Reading, Request
from tsafilter.inputs.surveillance.pathogen_choice import choose, held_in, holding, serve
from tsafilter.inputs.surveillance.pathogens import PATHOGENS
from tsafilter.inputs.surveillance.publishers import federal_excerpt
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.grid import Grid
from tsafilter.inputs.tables.sources import Source, SourceLike, open_source, several
from tsafilter.pathogens import USUAL_PATHOGEN

Opened = list[tuple[Source, list[Grid]]]


class OpenedOnce(os.PathLike[str]):
    """A path whose sheets are kept, since a run reads them for several sets of regions and viruses."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self._opened: dict[str, Opened] = {}

    def __fspath__(self) -> str:
        return self.path

    def open(self, request: Request) -> Opened:
        wanted = repr((sorted(request.places.county_states), request.vocabulary.columns, request.as_of))
        if wanted not in self._opened:
            self._opened[wanted] = _open(self.path, request)
        # Reading writes on a sheet.
        return [
            (source, [replace(grid, values=list(grid.values), ids=grid.ids.copy()) for grid in grids])
            for source, grids in self._opened[wanted]
        ]


class Sources(list[SourceLike]):
    """A run's data, with what has been read of them, which the run of the next virus may want too."""

    def __init__(self, sources: SourceLike | Iterable[SourceLike], pathogens: Iterable[str] = ()) -> None:
        super().__init__(
            each if isinstance(each, pd.DataFrame) else OpenedOnce(each) for each in several(sources)
        )
        self.pathogens = set(pathogens)
        """Those that are to be run, if there are several."""
        self.read: dict[Hashable, Any] = {}
        self.built: dict[Hashable, Any] = {}
        self.all_name_pathogens = False
        """Whether every sheet does, once they have been opened."""

    @property
    def folders(self) -> list[Path]:
        return [Path(each).expanduser() for each in self if isinstance(each, OpenedOnce) and _is_folder(each)]


def _is_folder(path: str | os.PathLike[str]) -> bool:
    return os.path.isdir(os.path.expanduser(path))  # noqa: PTH111, PTH112 (these two raise nothing)


def read_files(
    sources: SourceLike | Iterable[SourceLike], request: Request, asked: str | None = None
) -> tuple[list[Reading], str | None]:
    """The readings, and the pathogen if any is named. Afterwards the request's vocabulary is for that one."""
    opened = [file for source in several(sources) for file in _open(source, request)]
    held = [(origin.name, [held_in(grid, request.vocabulary) for grid in grids]) for origin, grids in opened]
    if isinstance(sources, Sources):
        request.built = sources.built
        sources.all_name_pathogens = all(sheet.pathogens for _, sheets in held for sheet in sheets)
    named = choose(asked, held, request.vocabulary)
    request.pathogens |= {each for _, sheets in held for sheet in sheets for each in sheet.pathogens}
    pathogen = named or USUAL_PATHOGEN
    request.vocabulary = replace(request.vocabulary, pathogen=pathogen)
    readings = []
    for (origin, grids), (name, sheets) in zip(opened, held, strict=True):
        if not serve(sheets, pathogen):
            message = f"{holding(name, sheets)}, and is not used for {PATHOGENS[pathogen]}."
            request.findings.append(Finding("other-pathogen", message))
            continue
        if not asked and pathogen != USUAL_PATHOGEN and any(len(sheet.pathogens) == 1 for sheet in sheets):
            request.findings.append(Finding("pathogen", f"{holding(name, sheets)}."))
        chosen = [
            (grid, sheet.vocabulary(request.vocabulary))
            for grid, sheet in zip(grids, sheets, strict=True)
            if serve([sheet], pathogen) and (sheet.pathogens or not request.only_named)
        ]
        if request.only_named and not chosen:
            continue
        with _within_memory(name):
            readings.append(read_sheets(origin, chosen, request))
    return readings, named


def _open(source: SourceLike, request: Request) -> Opened:
    if isinstance(source, OpenedOnce):
        return source.open(request)
    sieve = partial(federal_excerpt, vocabulary=request.vocabulary, states=request.places.county_states)
    counts = request.vocabulary.counts
    if isinstance(source, pd.DataFrame):
        with _within_memory("The DataFrame"):
            return [open_source(source)]
    with _within_memory(os.fspath(source)):
        if counts and _is_folder(source):
            return open_downloads(Path(source).expanduser(), sieve, request.as_of)
        return [open_source(source, sieve if counts else None)]


@contextmanager
def _within_memory(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{name} does not fit in memory. {limits.CURE}") from None
