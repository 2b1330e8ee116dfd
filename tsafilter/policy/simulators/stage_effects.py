"""What each stage does to transmission. Arrays of β are (stages, other and protected people, scenarios)."""

import numpy as np

from tsafilter.errors import InputError
from tsafilter.inference.state_space import State
from tsafilter.paper_models.settings import CarriedModel, PaperModel
from tsafilter.policy.settings import Conditions, PolicyConfig
from tsafilter.scenario_sets.scenario_set import ScenarioSet

_RELAXED_COCOONING = 1.25  # Yang's Eq. 6d


def _block_beta(model: PaperModel, index: int) -> np.ndarray:
    return np.array([[model.beta * (1 - model.blocks[owner].reduction)] for owner in model.owners(index)])


def latest_beta(model: PaperModel | CarriedModel, draws: State, name: str = "beta") -> np.ndarray:
    if isinstance(model, CarriedModel):
        return np.array([draws[name]] * 2)
    return _block_beta(model, len(model.blocks) - 1)


def places(stages: int) -> np.ndarray:
    """Yang's Eq. 6 for any number of stages: even steps over a range of β, and half of it beyond."""
    return np.array([1.0, 0.0] if stages == 2 else [1.5, *np.linspace(1, 0, stages - 1)])


def _spread(model: PaperModel | CarriedModel, draws: State, stages: int) -> np.ndarray:
    if isinstance(model, CarriedModel):
        strictest, loosest = (np.array([draws[f"{name}_beta"]] * 2) for name in ("strictest", "loosest"))
    else:
        strictest, loosest = (_block_beta(model, index) for index in model.extreme_blocks())
    betas = strictest + places(stages)[:, None, None] * (loosest - strictest)
    if isinstance(model, PaperModel):
        betas[:-1, 1] = np.where(places(stages)[:-1, None] > 1, _RELAXED_COCOONING, 1) * loosest[1]
        betas = np.minimum(betas, model.beta)
    return np.asarray(betas)


def stage_betas(model: PaperModel | CarriedModel, draws: State, config: PolicyConfig) -> np.ndarray:
    if config.stages[0].reduction is None:
        return _spread(model, draws, len(config.stages))
    left = 1 - np.array([stage.reductions for stage in config.stages])[..., None]
    if isinstance(model, PaperModel):
        return model.beta * left
    if config.current_stage is None:
        raise InputError(
            "The stages' reductions are measured against recent transmission, so the stage now in force must "
            f"be known. Give --current-stage, one of {', '.join(config.names)}."
        )
    return np.asarray(draws["recent_beta"] * left / left[config.names.index(config.current_stage)])


def nearest_stage(source: ScenarioSet, config: PolicyConfig) -> str:
    """The one whose transmission is most like that of recent weeks."""
    model = source.paper_model
    gaps = stage_betas(model, source.point, config) - latest_beta(model, source.point, "recent_beta")
    return config.names[int(np.abs(gaps[:, 0, 0]).argmin())]


def under(conditions: Conditions, betas: np.ndarray) -> np.ndarray:
    betas = betas[0] + conditions.adherence * (betas - betas[0])
    if not conditions.cocooning:
        betas[:, 1] = betas[:, 0]
    betas[:, 1] *= conditions.protected_exposure
    return np.asarray(betas)
