"""Each smoothed draw, continued into the future."""

import numpy as np

from tsafilter.engine import generator
from tsafilter.inference.state_space import Parameters, Seed, State
from tsafilter.models.region_model import RegionModel


def project(model: RegionModel, parameters: Parameters, end: State, horizon: int, seed: Seed) -> State:
    """Arrays of shape (horizon, draws).

    Under each stream's name is what will be reported; the beds needed have no reporting noise.
    """
    state = {name: array.copy() for name, array in end.items()}
    days = []
    for day in range(model.days, model.days + horizon):
        rng = generator(*seed, day)
        model.move_on(state, parameters, day, rng)
        days.append(model.reports(state, parameters, day, rng))
        days[-1] |= model.needs(state, parameters, day)
        if model.series.shared is not None:
            days[-1]["shared_movement"] = model.record(state)["shared_movement"].copy()
    return {name: np.array([day[name] for day in days]) for name in days[0]}
