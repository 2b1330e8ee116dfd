"""From the user's files and folders to their readings, for one pathogen."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.inputs.findings import Finding
from tsafilter.inputs.surveillance.downloads import open_downloads
from tsafilter.inputs.surveillance.measures import read_sheets
from tsafilter.inputs.surveillance.observations import Reading, Request
from tsafilter.inputs.surveillance.pathogen_choice import choose, held_in, holding, serve
from tsafilter.inputs.surveillance.pathogens import PATHOGENS, USUAL_PATHOGEN
from tsafilter.inputs.surveillance.publishers import federal_excerpt
from tsafilter.inputs.tables import limits
from tsafilter.inputs.tables.grid import Grid
from tsafilter.inputs.tables.sources import Source, SourceLike, open_source, several


def read_files(
    sources: SourceLike | Iterable[SourceLike], request: Request, asked: str | None = None
) -> tuple[list[Reading], str | None]:
    """The readings, and the pathogen if any is named. Afterwards the request's vocabulary is for that one."""
    opened = [file for source in several(sources) for file in _open(source, request)]
    held = [(origin.name, [held_in(grid, request.vocabulary) for grid in grids]) for origin, grids in opened]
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


def _open(source: SourceLike, request: Request) -> list[tuple[Source, list[Grid]]]:
    sieve = partial(federal_excerpt, vocabulary=request.vocabulary, states=request.places.county_states)
    counts = request.vocabulary.counts
    if isinstance(source, pd.DataFrame):
        with _within_memory("The DataFrame"):
            return [open_source(source)]
    with _within_memory(os.fspath(source)):
        folder = os.path.expanduser(source)  # noqa: PTH111 (these two raise nothing)
        if counts and os.path.isdir(folder):  # noqa: PTH112
            return open_downloads(Path(folder), sieve, request.as_of)
        return [open_source(source, sieve if counts else None)]


@contextmanager
def _within_memory(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{name} does not fit in memory. {limits.CURE}") from None
