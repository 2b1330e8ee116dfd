"""The weekly history of each kind of region, which is the same whichever regions were chosen."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from tsafilter.forecast.autoregression import SIGNALS, Panel, panel_of
from tsafilter.inputs import HospitalData, Region
from tsafilter.inputs.places import kind_of
from tsafilter.inputs.places.shipped import states
from tsafilter.quality.flags import Span, within
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import Gathered
from tsafilter.runs.vintages import published


def _without(dropped: tuple[Span, ...], rows: pd.DataFrame) -> pd.DataFrame:
    if not dropped:
        return rows
    rows, dates = rows.copy(), pd.DatetimeIndex(rows["date"])
    for code, name in product(rows["region"].unique(), SIGNALS):
        rows.loc[within(dropped, dates, code, name) & (rows["region"] == code).to_numpy(), name] = np.nan
    return rows


def _panel(gathered: Gathered, regions: Sequence[Region], dropped: tuple[Span, ...]) -> Panel:
    sources: dict[HospitalData, list[str]] = {}
    for region in regions:
        sources.setdefault(gathered.hospital_of(region), []).append(region.code)
    tables, vintages = [], []
    for data, codes in sources.items():
        tables.append(_without(dropped, data.table[data.table["region"].isin(codes)]))
        if (earlier := published(data.vintages)) is not None:
            vintages.append(_without(dropped, earlier[earlier["region"].isin(codes)]))
    table = pd.concat(tables, ignore_index=True)
    return panel_of(regions, table, pd.concat(vintages) if vintages else None, gathered.as_of)


@dataclass(frozen=True)
class Kind:
    """Regions of one kind, and the states too, if these are not they."""

    own: Panel
    states: list[Panel]


def panels_by_kind(gathered: Gathered, options: Options, regions: Sequence[Region] = ()) -> list[Kind]:
    """Of these regions, or else of the chosen ones."""
    dropped = options.config.screening.drop
    every_state = [peer for peer in gathered.peers if kind_of(peer) is states()]
    of_states = [_panel(gathered, every_state, dropped)] if every_state else []
    return [
        Kind(of_states[0], []) if peers == every_state else Kind(_panel(gathered, peers, dropped), of_states)
        for peers in gathered.kinds(regions)
    ]
