"""What regions learn from history and from each other, before any is filtered."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from tsafilter.forecast.autoregression import Panel
from tsafilter.forecast.autoregression.panel import STRAY_COUNT
from tsafilter.inference import Parameters
from tsafilter.inference.gaussian import approximate
from tsafilter.inference.parameters import SearchSpace
from tsafilter.inputs import Region
from tsafilter.models.hierarchy.common_factor import (
    POOLED_WEEKS,
    Evidence,
    Pooled,
    pool,
    weekly_covariance,
    weeks_to_days,
)
from tsafilter.models.hierarchy.learned import Learned, assumptions, in_log_r, per_growth
from tsafilter.models.hierarchy.learning import Autoregression, History, learn
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.lumped import LumpedHospital
from tsafilter.models.observations import Series
from tsafilter.runs.approximating import sets_a_noise
from tsafilter.runs.autoregression import autoregressions_of
from tsafilter.runs.panels import Kind, panels_by_kind
from tsafilter.runs.settings import Config, Options
from tsafilter.runs.stages.read import Gathered
from tsafilter.runs.stages.screen import RegionData, prepare
from tsafilter.runs.vintages import published

_STEPS = 4
_FITTED = ("initial_infected", "initial_census", "reporting")
"""The particles' own departures stand in for the other parameters."""
_RECENT_WEEKS = 112


def _histories(panel: Panel, places: Any = slice(None)) -> list[History]:
    return [History(name, panel.week_ends, signal.now[places]) for name, signal in panel.signals.items()]


def _leading(known: np.ndarray) -> int:
    """From each signal's number of recent counts: the earliest signal that has nearly as many as any."""
    return int(np.argmax(known >= 0.7 * known.max()))


def _learned(own: Sequence[History], others: Sequence[History], config: Config) -> list[Learned]:
    """For each place of `own`."""
    assumed = assumptions(config)
    known = np.array([np.isfinite(each.logs[:, -_RECENT_WEEKS:]).sum(axis=1) for each in own])
    first = _leading(known.sum(axis=1))
    dynamics = learn([own[first], *own[:first], *own[first + 1 :], *others], assumed)
    weeks = [Learned.weeks_of(each, assumed.relaxation, dynamics) for each in own]
    return [
        Learned(dynamics, weeks[_leading(each)][place], STRAY_COUNT) for place, each in enumerate(known.T)
    ]


def _learned_by(kind: Kind, codes: set[str], config: Config) -> dict[str, Learned]:
    """A pandemic in one region alone has neither seasons nor peers to learn from."""
    regions, yearly = kind.own.regions, bool(config.dynamics.depletion_days)
    if not kind.own.signals or not (yearly or (config.inference.pooled and len(regions) > 1)):
        return {}
    if not config.inference.pooled:
        return {
            region.code: _learned(_histories(kind.own, [place]), [], config)[0]
            for place, region in enumerate(regions)
            if region.code in codes
        }
    states = [history for panel in kind.states for history in _histories(panel)]
    return dict(
        zip((each.code for each in regions), _learned(_histories(kind.own), states, config), strict=True)
    )


def _counts_alone(data: RegionData, learned: Learned, as_of: pd.Timestamp, options: Options) -> Series:
    """Mobility and schedules are read only for the chosen regions."""
    secondary = [name for name, signal in options.config.all_signals.items() if not signal.primary]
    counts = data.table.assign(**dict.fromkeys(secondary, np.nan))
    alone = RegionData(data.region, counts, published(data.vintages), state=data.state, learned=learned)
    return prepare(alone, as_of, options).series


def evidence_of(region: Region, series: Series, factor: Autoregression, config: Config) -> Evidence:
    """The likelihood of the common factor's weekly values, from the Gaussian approximation of one region."""
    model = HospitalModel(region, series, config)
    space = SearchSpace(
        {
            name: parameter if name in _FITTED else parameter.model_copy(update={"fixed": True})
            for name, parameter in model.search().items()
        }
    )
    own, lines, usual = len(space.free), weeks_to_days(model.days), np.linalg.inv(weekly_covariance(factor))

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


def _pooled(
    gathered: Gathered, peers: Sequence[Region], learned: Mapping[str, Learned], options: Options
) -> dict[str, Pooled]:
    """It reads the same weeks whatever the run's first day, which then matters little to today's figures."""
    config, evidence = options.config, {}
    factors = {code: in_log_r(each.dynamics.common, config) for code, each in learned.items()}
    recent = options.model_copy(update={"start": (gathered.as_of - pd.Timedelta(weeks=POOLED_WEEKS)).date()})
    for peer in peers if config.inference.pooled and len(learned) > 1 else ():
        try:
            counts = _counts_alone(gathered.of(peer), learned[peer.code], gathered.as_of, recent)
            evidence[peer.code] = evidence_of(peer, counts, factors[peer.code], config)
        except Exception:  # Whatever stops one region must not stop the others. Its own fit will say it.
            continue
    alone = {code: Pooled.alone(factor) for code, factor in factors.items()}
    if len(evidence) < 2:
        return alone
    code = peers[0].code
    return alone | pool(evidence, factors[code], learned[code].dynamics.common_error * per_growth(config))


def from_peers(
    gathered: Gathered, options: Options, regions: Sequence[Region] = ()
) -> dict[str, dict[str, Any]]:
    """By code, the fields of `RegionData` that are learned from all the regions in the data.

    `regions` are those that will be fitted, if they are more than were chosen.
    """
    codes = {region.code for region in regions or gathered.to_fit}
    kinds = [] if options.model else panels_by_kind(gathered, options, regions)
    learned: dict[str, Learned] = {}
    pooled: dict[str, Pooled] = {}
    for kind in kinds if options.config.parameters.transmission_volatility.value else ():
        learned |= (own := _learned_by(kind, codes, options.config))
        pooled |= _pooled(gathered, kind.own.regions, own, options)
    autoregressions = autoregressions_of(gathered, options, kinds=kinds)
    return {
        code: {
            "learned": learned.get(code),
            "pooled": pooled.get(code),
            "autoregressions": autoregressions.get(code, {}),
        }
        for code in codes
    }
