"""The epidemic in one region, as a state-space model. docs/model.md has its numbered equations.

`disease` is the compartments, `drift` the time-varying parameters, and `streams` the observations.
`hospital` joins them for the particle filter, and `lumped` for the Gaussian approximation. `hierarchy` is
what regions learn from history and from each other.
"""
