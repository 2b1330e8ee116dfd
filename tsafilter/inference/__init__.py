"""Simulation-based inference for partially observed Markov processes.

Declare a `Model` from `Compartments`, `Stream`s and `Parameter`s, and ask it for simulations, its likelihood,
a fit, trajectories or a forecast. A `Panel` joins several. Underneath, `particle_filter`,
`iterated_filtering` and `smooth` take any `StateSpaceModel`: an object that can start, move and weigh its
particles.
"""

from tsafilter.errors import ModelError
from tsafilter.inference.compartments import Compartments, Transition
from tsafilter.inference.filtering import Filtered, particle_filter
from tsafilter.inference.gaussian import Term
from tsafilter.inference.guided_filter import Shocks
from tsafilter.inference.guiding import Guided
from tsafilter.inference.if2 import Estimate, iterated_filtering
from tsafilter.inference.labelled import to_arviz
from tsafilter.inference.laws import (
    Binomial,
    Law,
    LogNormal,
    NegativeBinomial,
    Normal,
    Poisson,
    RoundedNormal,
)
from tsafilter.inference.model import Model
from tsafilter.inference.panel import Panel
from tsafilter.inference.parameters import Parameter, Prior
from tsafilter.inference.plots import plot
from tsafilter.inference.smoothing import Smoothed, smooth
from tsafilter.inference.state_space import Parameters, State, StateSpaceModel, lanes_of
from tsafilter.inference.streams import Observations, Observer, Stream
from tsafilter.inference.variables import Variables
from tsafilter.inference.walks import Diffusion, RandomWalk

__all__ = [
    "Binomial",
    "Compartments",
    "Diffusion",
    "Estimate",
    "Filtered",
    "Guided",
    "Law",
    "LogNormal",
    "Model",
    "ModelError",
    "NegativeBinomial",
    "Normal",
    "Observations",
    "Observer",
    "Panel",
    "Parameter",
    "Parameters",
    "Poisson",
    "Prior",
    "RandomWalk",
    "RoundedNormal",
    "Shocks",
    "Smoothed",
    "State",
    "StateSpaceModel",
    "Stream",
    "Term",
    "Transition",
    "Variables",
    "iterated_filtering",
    "lanes_of",
    "particle_filter",
    "plot",
    "smooth",
    "to_arviz",
]
