"""How many infections stand behind the admissions, on which hospital counts say next to nothing.

So the uncertainty of the hospitalised shares is put on the draws after the fit. It is the same error in every
region, and a total must not average it away.
"""

import numpy as np
from scipy.special import ndtri

from tsafilter.engine import generator
from tsafilter.inference import State

_INFECTIONS = ("infections", "prevalence")


def factors(sd: float, draws: int, *labels: int | str) -> np.ndarray:
    """Evenly spaced lognormal quantiles, in a random order."""
    return np.asarray(np.exp(sd * ndtri((generator(*labels).permutation(draws) + 0.5) / draws)))


def scaled(path: np.ndarray, factor: np.ndarray) -> np.ndarray:
    return (np.rint(path * factor) if path.dtype.kind == "i" else path * factor).astype(path.dtype)


def more_infections(paths: State, factor: np.ndarray) -> State:
    return paths | {name: scaled(paths[name], factor) for name in _INFECTIONS if name in paths}


def more_infected(share: np.ndarray, factor: np.ndarray | float) -> np.ndarray:
    """The share ever infected, had the risk of infection been so many times as high."""
    return np.asarray(1 - (1 - share) ** factor)
