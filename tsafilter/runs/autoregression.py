"""The autoregression's forecasts for a run's regions, each from the same panels whichever were chosen."""

from collections.abc import Sequence

import pandas as pd

from tsafilter.forecast import weekly
from tsafilter.forecast.autoregression import WeeksAhead, forecast_panel, panel_of
from tsafilter.inputs.places.shipped import states
from tsafilter.pathogens import SHIPPED
from tsafilter.runs.panels import Kind, panels_by_kind
from tsafilter.runs.settings import Options
from tsafilter.runs.stages.read import Gathered


def autoregressions_of(
    gathered: Gathered, options: Options, kinds: Sequence[Kind] | None = None
) -> dict[str, dict[str, WeeksAhead]]:
    """By region and signal. Each kind of region is trained on its own peers, and on the states."""
    as_of = gathered.as_of
    # A pandemic's waves are no guide to each other, and a disease of the user's own may have no seasons.
    shipped = SHIPPED.get(options.pathogen or "")
    seasonal = as_of.date() >= shipped.since[0] if shipped else options.config.dynamics.depletion_days
    if not (options.ensembled and options.pathogen and seasonal):
        return {}
    until = as_of + pd.Timedelta(days=weekly.days_to_project(as_of, 1))
    of_viruses = [panel_of(states(), data.table, data.vintages, as_of) for data in gathered.other_viruses]
    forecasts: dict[str, dict[str, WeeksAhead]] = {}
    for kind in kinds or panels_by_kind(gathered, options):
        forecasts |= forecast_panel(kind.own, until, kind.states, of_viruses)
    return forecasts
