"""The shared pass: regions learn from each other before they are filtered."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from tsafilter.inference import Parameters
from tsafilter.inference.gaussian import approximate
from tsafilter.inference.parameters import SearchSpace
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.lumped import LumpedHospital
from tsafilter.models.observations import LATE_STREAMS
from tsafilter.models.pooling import (
    FIRST_OWN_SHARE,
    POOLED_WEEKS,
    Evidence,
    Pooled,
    pool,
    prior_covariance,
    weeks_to_days,
)
from tsafilter.runs.approximating import sets_a_noise
from tsafilter.runs.companion import companion_forecasts
from tsafilter.runs.preparation import RegionData, prepare
from tsafilter.runs.reading import Gathered
from tsafilter.runs.settings import Options
from tsafilter.runs.vintages import published

_STEPS = 4
_LEARNED = ("initial_infected", "initial_census", "reporting")
"""The particles' own departures stand in for the other parameters."""


def _evidence(data: RegionData, as_of: pd.Timestamp, options: Options) -> Evidence:
    """From the region's counts alone, since mobility and schedules are read only for the chosen regions."""
    config, counts = options.config, data.table.assign(**dict.fromkeys(LATE_STREAMS, np.nan))
    vintages = published(data.vintages)
    series = prepare(RegionData(data.region, counts, vintages, state=data.state), as_of, options).series
    model = HospitalModel(data.region, replace(series, own_share=FIRST_OWN_SHARE), config)
    space = SearchSpace(
        {
            name: parameter if name in _LEARNED else parameter.model_copy(update={"fixed": True})
            for name, parameter in model.search().items()
        }
    )
    volatility, own = config.parameters.transmission_volatility.value, len(space.free)
    lines, usual = (
        weeks_to_days(model.days),
        np.linalg.inv(prior_covariance(volatility, config.dynamics.shared_persistence)),
    )

    def parameters(constants: np.ndarray) -> Parameters:
        return space.natural(constants[:own]) | {"movement": np.exp(constants[own:, :, 0].T @ lines.T)}

    def prior(constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gradient, precision = space.prior_curvature(constants[:own])
        return np.r_[gradient, -usual @ constants[own:]], block_diag(precision, usual)

    lumped = LumpedHospital(model, parameters, [*map(sets_a_noise, space.free), *[False] * len(usual)])
    constants = np.r_[space.centre, np.zeros(len(usual))]
    with np.errstate(all="ignore"):
        found = approximate(lumped, lumped.guess(constants), constants, prior, _STEPS)
    precision = np.linalg.inv(found.covariance[own:, own:])
    return Evidence(precision - usual, precision @ found.constants[own:])


def shared_pass(gathered: Gathered, options: Options) -> dict[str, Pooled]:
    """By code, for the regions to fit that have peers. A peer that cannot be fitted is passed over."""
    config = options.config
    volatility = config.parameters.transmission_volatility.value
    if options.model is not None or not (config.inference.pooled and volatility):
        return {}
    first = (gathered.as_of - pd.Timedelta(weeks=POOLED_WEEKS)).date()
    recent = options.model_copy(update={"start": max(options.start or first, first)})
    pooled: dict[str, Pooled] = {}
    for peers in (peers for peers in gathered.kinds if len(peers) > 1):
        evidence = {}
        for peer in peers:
            try:
                evidence[peer.code] = _evidence(gathered.of(peer), gathered.as_of, recent)
            except Exception:  # Whatever stops one region must not stop the others. Its own fit will say it.
                continue
        if len(evidence) > 1:
            pooled |= pool(evidence, volatility, config.dynamics.shared_persistence)
    return {region.code: pooled[region.code] for region in gathered.to_fit if region.code in pooled}


def from_peers(gathered: Gathered, options: Options) -> dict[str, dict[str, Any]]:
    """By code, the fields of `RegionData` that are learned from all the regions in the data."""
    pooled, companions = shared_pass(gathered, options), companion_forecasts(gathered, options)
    return {
        region.code: {"pooled": pooled.get(region.code), "companions": companions.get(region.code, {})}
        for region in gathered.to_fit
    }
