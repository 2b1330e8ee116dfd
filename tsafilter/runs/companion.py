"""The companion's forecasts for a run's regions, each from the same panels whichever were chosen."""

from collections.abc import Collection, Sequence
from itertools import product

import numpy as np
import pandas as pd

from tsafilter.forecast import weekly
from tsafilter.forecast.companion import SIGNALS, Panel, WeeksAhead, forecast_panel, panel_of
from tsafilter.inputs import HospitalData, Region
from tsafilter.inputs.places import kind_of
from tsafilter.inputs.places.shipped import states
from tsafilter.models.pathogens import Pathogen
from tsafilter.runs.flags import Span, within
from tsafilter.runs.reading import Gathered
from tsafilter.runs.settings import Options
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


def companion_forecasts(
    gathered: Gathered, options: Options, without: Collection[str] = ()
) -> dict[str, dict[str, WeeksAhead]]:
    """By region and signal. Each kind of region is trained on its own peers, and on the states."""
    as_of, dropped = gathered.as_of, options.config.screening.drop
    # A pandemic's waves are no guide to each other, and a disease of the user's own may have no seasons.
    if not (options.blended and options.pathogen) or as_of.date() < Pathogen.named(options.pathogen).since[0]:
        return {}
    until = as_of + pd.Timedelta(days=weekly.days_to_project(as_of, 1))
    every_state = [peer for peer in gathered.peers if kind_of(peer) is states()]
    of_states = [_panel(gathered, every_state, dropped)] if every_state else []
    of_viruses = [panel_of(states(), data.table, data.vintages, as_of) for data in gathered.other_viruses]
    forecasts: dict[str, dict[str, WeeksAhead]] = {}
    for peers in gathered.kinds:
        if peers == every_state:
            forecasts |= forecast_panel(of_states[0], until, (), of_viruses, without)
        else:
            forecasts |= forecast_panel(
                _panel(gathered, peers, dropped), until, of_states, of_viruses, without
            )
    return {region.code: forecasts[region.code] for region in gathered.to_fit if region.code in forecasts}
