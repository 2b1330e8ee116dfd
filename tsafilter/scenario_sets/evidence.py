"""Fresh draws of a fit, moved as far as its published forecast was.

A run's draws take in the companion's forecast, and their state's. A scenario is a state of the model that
runs on by itself, so it takes them in as factors on today's infected and patients, and on future β.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tsafilter.engine import generator, lane_keys
from tsafilter.inference import State, lanes_of
from tsafilter.inference.state_space import Seed
from tsafilter.runs.saved_fit import SavedFit

_ROUNDS = 3
_STRAY = 2.0


def _typical(counts: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(counts + _STRAY).mean(axis=-1))


def matched(
    fit: SavedFit, end: State, level: np.ndarray, weeks: pd.DataFrame, beds: np.ndarray, seed: Seed
) -> tuple[State, np.ndarray, Mapping[str, float]]:
    """The moved states, what each coming day adds to log β, and the factors on `infected` and `patients`.

    level: each draw's own factor on all counts. weeks: the published draws of admissions, by week's end.
    beds: those of the beds that are needed tomorrow.
    """
    model, disease = fit.model(), fit.options.config.disease
    last_days = (weeks.index - fit.as_of).days.to_numpy()
    whole = last_days >= 7
    wanted, last_days = _typical(weeks.to_numpy()[whole]), last_days[whole]
    # Admissions show the infections of some days before.
    middles = last_days - 3 - disease.presymptomatic_days - disease.symptomatic_days
    knots, days = np.r_[0, np.maximum(middles[1:], 1)], np.arange(last_days[-1] + 1)
    shifts, patients = np.zeros(len(wanted)), 0.0
    for round_ in range(_ROUNDS + 1):
        factors = {"infected": float(np.exp(shifts[0])), "patients": float(np.exp(patients))}
        added = disease.generation_days * np.diff(np.interp(days, knots, shifts))
        moved = model.rescaled(end, **factors, rng=generator(*seed, "rescaling"))
        if round_ == _ROUNDS:
            break
        state, admitted = {name: row.copy() for name, row in moved.items()}, []
        for day, log_factor in enumerate(added):
            keys = lane_keys(generator(*seed, day), lanes_of(end))
            model.step(state, fit.parameters, model.days + day, keys, np.float32(np.exp(log_factor)))
            admitted.append(state["admissions"] * level)
            if not day:
                patients += _typical(beds) - _typical(model.needs(state)["beds_needed"] * level)
        shifts += wanted - _typical(np.array([np.sum(admitted[day - 7 : day], axis=0) for day in last_days]))
    return moved, added, factors
