"""The hospital model's Gaussian approximation, as a start for searches and as the filter's guide."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tsafilter.errors import FitError
from tsafilter.inference import Parameter, StateSpaceModel
from tsafilter.inference.gaussian import Approximation, approximate
from tsafilter.inference.guided_filter import GuidedFilter
from tsafilter.inference.parameters import SearchSpace
from tsafilter.inference.state_space import Cloud
from tsafilter.models.hospital import HospitalModel
from tsafilter.models.lumped import LumpedHospital
from tsafilter.models.region_model import RegionModel
from tsafilter.runs.settings import Options

_SCATTER, _REACH = 0.3, 0.5
"""In posterior sds: how far IF2's starts lie from the mode, and how far its first pass carries them."""


def sets_a_noise(name: str) -> bool:
    return name.endswith(("volatility", "overdispersion", "sparseness"))


def held_at(parameters: Mapping[str, float]) -> dict[str, Parameter]:
    return {name: Parameter(value=value, fixed=True, scale="identity") for name, value in parameters.items()}


@dataclass(frozen=True)
class Guidance:
    """model: the one to filter, at any values of the free parameters. search: these, about their mode.

    covariance: of the free parameters on their search scales; None if the filter is not guided.
    """

    model: StateSpaceModel
    search: dict[str, Parameter]
    covariance: np.ndarray | None = None


def gaussian(model: HospitalModel, space: SearchSpace, resumed: Cloud | None = None) -> Approximation:
    start = (resumed.day + 1, model.lumped_variables(resumed.state).astype(float)) if resumed else (0, None)
    lumped = LumpedHospital(model, space.natural, list(map(sets_a_noise, space.free)), *start)
    with np.errstate(all="ignore"):
        return approximate(lumped, lumped.guess(space.centre), space.centre, space.prior_curvature)


def guided(
    model: RegionModel, search: dict[str, Parameter], options: Options, resumed: Cloud | None = None
) -> Guidance:
    """A model that has no approximation is filtered as it is."""
    if not (isinstance(model, HospitalModel) and options.guided):
        return Guidance(model, search)
    space = SearchSpace(search)
    try:
        found = gaussian(model, space, resumed)
        model_with_guide = GuidedFilter(model, found, space, resumed.day + 1 if resumed else 0)
    except np.linalg.LinAlgError:
        raise FitError(
            "the model cannot come near its counts. Check them and the population, "
            "or set guided = false under [inference]"
        ) from None
    near = {}
    for (name, parameter), mode, sd in zip(
        space.free.items(), found.constants, np.sqrt(np.diag(found.covariance)), strict=True
    ):
        step = _REACH * sd / (1 if parameter.initial else np.sqrt(model.days))
        changes = {"value": parameter.natural(mode), "scatter": min(parameter.scatter, _SCATTER * sd)}
        changes["step"] = min(parameter.step, step)
        near[name] = parameter.model_copy(update={key: float(value) for key, value in changes.items()})
    return Guidance(model_with_guide, search | near, found.covariance)
