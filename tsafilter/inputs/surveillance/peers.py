"""The rows of regions and viruses that nobody asked for, but that the chosen ones learn from."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from tsafilter.errors import InputError
from tsafilter.inputs.places.nesting import kind_of
from tsafilter.inputs.places.regions import STATE_CODE, Region
from tsafilter.inputs.places.shipped import states
from tsafilter.inputs.surveillance.combining import NoValues
from tsafilter.inputs.surveillance.files import Sources
from tsafilter.inputs.surveillance.headings import Vocabulary
from tsafilter.inputs.surveillance.hospital import HospitalData, read_requested
from tsafilter.inputs.surveillance.locations import Places
from tsafilter.inputs.surveillance.observations import Request
from tsafilter.signals.own import OwnSignal

Reader = Callable[[Sequence[Region]], HospitalData | None]


def read_peers(
    sources: Sources,
    chosen: Sequence[Region],
    hospital: HospitalData,
    as_of: pd.Timestamp | None,
    columns: Mapping[str, str],
    signals: Sequence[OwnSignal] = (),
) -> tuple[tuple[Region, ...], HospitalData | None]:
    """The regions to learn from, and their rows unless `hospital`, read for the chosen, has them all.

    A region whose rows have a fault is left out in silence.
    """

    def read(regions: Sequence[Region]) -> HospitalData | None:
        try:
            return _read(sources, regions, hospital.pathogen, as_of, columns, signals=signals)
        except NoValues:
            return None

    wanted = _candidates(chosen, hospital._places)
    if not hospital._places or set(wanted) <= set(chosen):
        return tuple(region for region in wanted if region in chosen), None
    try:
        return wanted, read(wanted)
    except InputError:
        wanted = tuple(_sound(wanted, read))
    try:
        return wanted, read(wanted) if wanted else None
    except InputError:
        return (), None


def read_other_viruses(
    sources: Sources, peers: Sequence[Region], hospital: HospitalData, as_of: pd.Timestamp | None
) -> tuple[HospitalData, ...]:
    """The states' rows of each other virus that the files name, unless they have a fault."""
    named = [state for state in states() if state.code in hospital._places]
    found = []
    for pathogen in sorted(hospital._pathogens - {hospital.pathogen}) if named else ():
        # A run of that virus reads all the peers, so one reading can serve both.
        shared = pathogen in sources.pathogens and set(named) < set(peers)
        for regions in (peers, named) if shared else (named,):
            with suppress(InputError):
                data = _read(sources, regions, pathogen, as_of, {}, only_named=not sources.all_name_pathogens)
                found.append(_only(data, [state.code for state in named]))
                break
    return tuple(found)


def _read(
    sources: Sources,
    regions: Sequence[Region],
    pathogen: str | None,
    as_of: pd.Timestamp | None,
    columns: Mapping[str, str],
    only_named: bool = False,
    signals: Sequence[OwnSignal] = (),
) -> HospitalData:
    wanted = (tuple(regions), pathogen, as_of, tuple(columns.items()), only_named, tuple(signals))
    if wanted not in sources.read:
        own = {each.name: each.signal for each in signals}
        vocabulary, places = Vocabulary(counts=True, columns=columns, own=own), Places(regions, unasked=True)
        request = Request(vocabulary, places, as_of, only_named=only_named)
        sources.read[wanted] = read_requested(sources, request, pathogen)
    data: HospitalData = sources.read[wanted]
    return data


def _only(data: HospitalData, codes: Sequence[str]) -> HospitalData:
    def rows(table: pd.DataFrame | None) -> pd.DataFrame | None:
        return None if table is None else table[table["region"].isin(codes)].reset_index(drop=True)

    history = rows(data._history) if data.vintages is None else None
    return replace(data, table=rows(data.table), vintages=rows(data.vintages), _history=history)


def _candidates(chosen: Sequence[Region], named: frozenset[str]) -> tuple[Region, ...]:
    """In the order of their kinds, with the user's own definitions. Texas made of its TSAs adds nothing."""
    kinds = {kind[0].code: kind for kind in map(kind_of, chosen) if kind}
    of_states = kinds.pop(states()[0].code, None) or [state for state in states() if state.code in named]
    regions = [state for state in of_states if state.code != STATE_CODE or state.code in named]
    regions += [region for _, kind in sorted(kinds.items()) for region in kind]
    own = {region.code: region for region in chosen}
    return tuple(
        own.get(each.code, each) for each in regions if kind_of(own.get(each.code, each)) is kind_of(each)
    )


def _sound(faulty: Sequence[Region], read: Reader) -> list[Region]:
    """Of regions that cannot be read together, those that can be, by halving."""
    sound: list[Region] = []
    for half in (faulty[: len(faulty) // 2], faulty[len(faulty) // 2 :]) if len(faulty) > 1 else ():
        try:
            read(half)
            sound += half
        except InputError:
            sound += _sound(half, read)
    return sound
