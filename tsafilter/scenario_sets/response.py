"""People's own response to an epidemic, and what a stage adds to it. All are changes in log β.

The filter's model has people take care when infection is unusually common. The papers' stage effects hold
that care too, since strict stages came in surges. So the two overlap, and only the larger counts.
"""

import numpy as np

from tsafilter.inference import Parameters, State
from tsafilter.models.drift import Drift


def past_response(drift: Drift, parameters: Parameters, prevalence: np.ndarray) -> np.ndarray:
    """What the model's drift makes of these (days, draws) of prevalence, with no shocks."""
    walks, responses = (
        drift.first(parameters, prevalence[0].astype(np.float32)),
        [np.zeros(prevalence.shape[1], np.float32)],
    )
    for day, yesterday in enumerate(prevalence[np.arange(-1, len(prevalence) - 1).clip(0)]):
        responses.append(next_response(drift, responses[-1], {"walks": walks, "prevalence": yesterday}, day))
        walks = drift.expected(walks, yesterday.astype(np.float32), 1.0, day)
    return np.array(responses[1:])


def next_response(drift: Drift, response: np.ndarray, state: State, day: int) -> np.ndarray:
    """After the day that this state of the model is about to take."""
    caution = drift.caution(state["walks"], state["prevalence"].astype(np.float32), day)
    return np.asarray(drift.persistence * response - caution)


def beyond(effect: np.ndarray, response: np.ndarray) -> np.ndarray:
    """What is left of a stage's effect, once a response in the same direction is taken out of it."""
    return np.asarray(effect - np.minimum(np.maximum(response, np.minimum(effect, 0)), np.maximum(effect, 0)))
