"""The shared pass: regions learn from each other before they are filtered."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from tsafilter.inference import Parameters
from tsafilter.inference.gaussian import approximate
from tsafilter.inference.parameters import SearchSpace
from tsafilter.inputs import Region
from tsafilter.models.drift import unusual_at_first
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.lumped import LumpedHospital
from tsafilter.models.observations import LATE_STREAMS, Series, SharedMovement
from tsafilter.models.pooling import Evidence, Pooled, pool
from tsafilter.models.waves import POOLED_WEEKS, Waves, weeks_to_days
from tsafilter.runs.approximating import sets_a_noise
from tsafilter.runs.companion import companion_forecasts
from tsafilter.runs.preparation import RegionData, prepare
from tsafilter.runs.reading import Gathered
from tsafilter.runs.settings import Config, Options
from tsafilter.runs.vintages import published

_STEPS = 4
_LEVEL, _STEADY_LEVEL = 0.03, 0.2
"""The sd of the log R about which waves rise and fall, and of that of a steady epidemic."""
_LEARNED = ("initial_infected", "initial_census", "reporting")
"""The particles' own departures stand in for the other parameters."""


def _counts_alone(data: RegionData, as_of: pd.Timestamp, options: Options) -> Series:
    """Mobility and schedules are read only for the chosen regions."""
    counts = data.table.assign(**dict.fromkeys(LATE_STREAMS, np.nan))
    return prepare(
        RegionData(data.region, counts, published(data.vintages), state=data.state), as_of, options
    ).series


def _drift(config: Config) -> Waves:
    return Waves(config.parameters.transmission_volatility.value, config.dynamics.shared_persistence)


def _waves(peers: Sequence[Series], config: Config) -> tuple[Waves, Waves | None]:
    """The priors of an epidemic that comes in waves, and of one that keeps its pace."""
    habits = config.dynamics
    if not habits.shared_waves:
        return _drift(config), None
    steady = replace(
        _drift(config),
        level=_STEADY_LEVEL,
        feedback=habits.feedback,
        relaxation=habits.relaxation,
        memory_days=habits.feedback_days,
        generation_days=config.disease.generation_days,
        unusual=unusual_at_first(peers, habits.feedback_days) or 0.0,
        days=max(map(len, peers)),
    )
    if not habits.feedback:
        return steady, None
    return replace(
        steady,
        level=_LEVEL,
        centre=math.log(habits.resting_rt),
        feedback=habits.feedback * habits.pooled_feedback,
    ), steady


def _evidence(region: Region, series: Series, config: Config) -> Evidence:
    habits = config.dynamics
    series = replace(series, shared=SharedMovement.none(habits.shared_waves), own_share=habits.own_share)
    model = HospitalModel(region, series, config)
    space = SearchSpace(
        {
            name: parameter if name in _LEARNED else parameter.model_copy(update={"fixed": True})
            for name, parameter in model.search().items()
        }
    )
    own, lines, usual = len(space.free), weeks_to_days(model.days), np.linalg.inv(_drift(config).law().shocks)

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
    """By code, for the regions to fit that have peers. A peer that cannot be fitted is passed over.

    It reads the same weeks whatever the run's first day, which then matters little to today's figures.
    """
    config = options.config
    volatility = config.parameters.transmission_volatility.value
    if options.model is not None or not (config.inference.pooled and volatility):
        return {}
    first = (gathered.as_of - pd.Timedelta(weeks=POOLED_WEEKS)).date()
    recent = options.model_copy(update={"start": first})
    pooled: dict[str, Pooled] = {}
    for peers in (peers for peers in gathered.kinds if len(peers) > 1):
        series, evidence = [], {}
        for peer in peers:
            try:
                counts = _counts_alone(gathered.of(peer), gathered.as_of, recent)
                evidence[peer.code] = _evidence(peer, counts, config)
            except Exception:  # Whatever stops one region must not stop the others. Its own fit will say it.
                continue
            series.append(counts)
        if len(evidence) > 1:
            pooled |= pool(evidence, *_waves(series, config))
    return {region.code: pooled[region.code] for region in gathered.to_fit if region.code in pooled}


def from_peers(gathered: Gathered, options: Options) -> dict[str, dict[str, Any]]:
    """By code, the fields of `RegionData` that are learned from all the regions in the data."""
    pooled, companions = shared_pass(gathered, options), companion_forecasts(gathered, options)
    return {
        region.code: {"pooled": pooled.get(region.code), "companions": companions.get(region.code, {})}
        for region in gathered.to_fit
    }
