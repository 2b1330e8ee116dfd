"""Uncertain stage effects: a prior from the papers, weighed against the region's own history of stages.

Stages follow surges, and surges end by themselves. So neither the level of β in each stage nor its change
from before to after measures an effect. What counts is the surprise: how each week's β departs from what the
weeks before it foretold, people's response included. A stage is chosen on those weeks, not on the surprise.
"""

import numpy as np
from scipy import linalg, special

from tsafilter.engine import generator
from tsafilter.inference.resampling import systematic
from tsafilter.models.drift import response_persistence
from tsafilter.policy.settings import PolicyConfig
from tsafilter.policy.simulators.stage_effects import places
from tsafilter.scenario_sets.response import beyond
from tsafilter.scenario_sets.scenario_set import WEEK, ScenarioSet, by_week, stratified

PAPERS_RANGE = 1.9
"""β in yellow over β in red: 1.82 in Yang's Austin, 1.78 in Yang's Houston and 2.15 in Arslan's Austin."""
_USUAL_SPREAD = 0.3
_STEP_SPREAD = 0.7
"""A single step's own uncertainty, as a share of the uncertainty that all steps have in common."""
_CANDIDATES = 4000
_LEAST_WEEKS = 6
_LEAST_INFORMATION = 0.02


def _prior(config: PolicyConfig, rng: np.random.Generator) -> np.ndarray:
    """log β against the most relaxed stage's: (stages, other and protected people, candidates)."""
    stages, spread = config.stages, config.effects.spread
    if stages[0].reduction is None:
        left = np.array([1 + places(len(stages)) * (PAPERS_RANGE - 1)] * 2).T
        spread = _USUAL_SPREAD if spread is None else spread
    else:
        left = 1 - np.array([stage.reductions for stage in stages])
    common, *own = (spread or 0.0) * special.ndtri(stratified(rng, len(stages), _CANDIDATES))
    steps = np.diff(np.log(left), axis=0)[..., None] * np.exp(common + _STEP_SPREAD * np.array(own))[:, None]
    return np.concatenate([np.zeros_like(steps[:1]), np.cumsum(steps, axis=0)])


def past_stages(source: ScenarioSet, config: PolicyConfig) -> tuple[np.ndarray, int]:
    """Each fitted day's stage, and how many of the last days are known. The first known stage goes back."""
    days = source.observed.index.to_numpy("M8[D]")
    changes = {date: stage for date, stage in config.history.items() if date <= source.about.as_of}
    if not changes:
        return np.full(len(days), config.names.index(str(config.current_stage))), 0
    rows = np.searchsorted(np.array(list(changes), "M8[D]"), days, "right") - 1
    return np.array(list(changes.values()))[rows.clip(0)], int((rows >= 0).sum())


def against_usual(effects: np.ndarray, stages: np.ndarray) -> np.ndarray:
    """The fit's level of β is that of its days' mean stage."""
    shares = np.bincount(stages, minlength=len(effects)) / len(stages)
    return np.asarray(effects - np.tensordot(shares, effects, 1))


def _surprises(weeks: int, persistence: float, adaptation: float) -> np.ndarray:
    """The matrix that turns weekly means of log β into independent surprises, whatever their level."""
    ages = np.arange(WEEK * weeks)
    fading = persistence**ages
    shocks = linalg.toeplitz(fading + adaptation * (np.cumsum(fading) - fading), np.zeros(len(ages)))
    outset = fading[:, None] / np.sqrt(max(1 - persistence**2, 1e-4))
    changes = np.diff(np.eye(weeks), axis=0)
    loadings = changes @ by_week(np.hstack([outset, shocks]))
    return np.asarray(linalg.solve_triangular(np.linalg.cholesky(loadings @ loadings.T), changes, lower=True))


def log_likelihoods(
    shifts: np.ndarray, draws: np.ndarray, persistence: float, adaptation: float
) -> np.ndarray:
    """Of the counts, if stages had added `shifts` (weeks, candidates) to log β.

    `draws` (weeks, draws) come from a fit that knew of no stages, and so smoothed their effects away in part.
    Their spread says how far: by Louis's identity, the information in the counts is that in β less the
    variance of its score. Up to a constant, this is exact for a Gaussian model.
    """
    whitening = _surprises(len(draws), persistence, adaptation)
    surprises = whitening @ draws
    scale = np.sqrt((surprises**2).mean())
    surprises, expected = surprises / scale, whitening @ shifts / scale
    unseen, axes = np.linalg.eigh(np.cov(surprises))
    information = np.maximum(1 - unseen, _LEAST_INFORMATION)
    return np.asarray(surprises.mean(axis=1) @ expected - 0.5 * information @ (axes.T @ expected) ** 2)


def changes_learned_from(source: ScenarioSet, config: PolicyConfig) -> int:
    stages, known = past_stages(source, config)
    if not (config.effects.learn and config.lowers_transmission) or known < WEEK * _LEAST_WEEKS:
        return 0
    return int(np.count_nonzero(np.diff(stages[-(known // WEEK) * WEEK :])))


def stage_effects(source: ScenarioSet, config: PolicyConfig, seed: int) -> np.ndarray:
    """log β against the fit's usual level: (stages, other and protected people, scenarios).

    Each half, and each replicate of the first, spans the distribution evenly,
    from the weakest effects to the strongest.
    """
    rng, (stages, known) = generator(seed, "stage effects"), past_stages(source, config)
    candidates = _prior(config, rng)
    # A fit with mobility holds the level of today's stage in its mobility, which does not fade.
    usual = stages[-1:] if source.series.mobility.shape[1] else stages
    candidates = candidates[..., np.argsort(candidates[-1, 0] - candidates[int(len(candidates) > 2), 0])]
    log_weights = np.zeros(_CANDIDATES)
    if changes_learned_from(source, config):
        weeks, dynamics = known // WEEK, source.filter_model.options.config.dynamics
        response = source.observed["response"].to_numpy()[:, None]
        shifts = by_week(beyond(against_usual(candidates[:, 0], stages)[stages], response))
        log_weights = log_likelihoods(
            shifts[-weeks:],
            source.draws["weekly_transmission"][-weeks:],
            response_persistence(dynamics, source.series),
            0.0 if source.series.regression else dynamics.baseline_adaptation,
        )
    blocks = [
        rng.permutation(systematic(log_weights, source.count, rng)) for _ in range(1 + config.search.futures)
    ]
    return against_usual(candidates[..., np.concatenate(blocks)], usual)
