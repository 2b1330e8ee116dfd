"""The NumPy model under other filters. Each `in_` function gives one: a seed in, a log-likelihood out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.models import numpy_filter
from tsafilter.inference import particle_filter
from tsafilter.inference.pypfilt_engine import pypfilt_engine


def in_numpy(model, theta, particles):
    return lambda seed: numpy_filter.log_likelihood(model, theta, particles, np.random.default_rng(seed))


def _turned(state, source, target):
    return {name: np.moveaxis(values, source, target) for name, values in state.items()}


@dataclass
class _NumpyModel:
    """With particles on the last axis, as the bridge to pypfilt wants them."""

    model: object

    @property
    def days(self):
        return self.model.days

    def start(self, theta, lanes, rng):
        return _turned(numpy_filter.first_state(self.model, theta, lanes, rng), 0, -1)

    def move(self, state, theta, day, rng):
        moved = numpy_filter.one_day(
            _turned(state, -1, 0), self.model, theta, self.model.series.mobility[day], rng
        )
        state |= _turned(moved, 0, -1)

    def weigh(self, state, theta, day):
        return numpy_filter.log_density(state, self.model, theta, day)


def in_pypfilt(model, theta, particles):
    options = {"particles": particles, "engine": pypfilt_engine}
    return lambda seed: particle_filter(_NumpyModel(model), theta, seed=(seed,), **options).log_likelihood


def in_pypomp(model, theta, particles):
    """With pypomp's own binomial sampler, and its vectorised form of `rproc`, which it advises for CPUs."""
    import jax
    import jax.numpy as jnp
    import pypomp
    from pypomp.random import fast_binomial

    first = numpy_filter.first_state(model, theta, particles, np.random.default_rng(0))
    shapes = {name: values.shape[1:] for name, values in first.items()}
    names = {name: [f"{name}_{k}" for k in range(int(np.prod(shape)))] for name, shape in shapes.items()}
    streams = {name: model.series.streams[name] for name in ("admissions", "census")}
    mobility = jnp.asarray(model.series.mobility)

    class Draws:
        def __init__(self, key):
            self.keys = iter(jax.random.split(key, 12))

        def standard_normal(self, shape):
            return jax.random.normal(next(self.keys), shape)

        def binomial(self, trials, chance):
            return fast_binomial(next(self.keys), trials, jnp.broadcast_to(chance, trials.shape))

    def rinit(theta_, key, covars, t0):
        pick = jax.random.randint(key, (), 0, particles)
        rows = {name: jnp.asarray(values, float)[pick].ravel() for name, values in first.items()}
        return {label: rows[name][k] for name in names for k, label in enumerate(names[name])}

    @pypomp.vectorized
    def rproc(X_, theta_, key, covars, t, dt):
        state = {
            name: jnp.stack([X_[label] for label in names[name]], 1).reshape(-1, *shapes[name])
            for name in names
        }
        state = numpy_filter.one_day(state, model, theta, mobility[jnp.round(t).astype(int)], Draws(key), jnp)
        rows = {name: values.reshape(len(values), -1) for name, values in state.items()}
        return {label: rows[name][:, k] for name in names for k, label in enumerate(names[name])}

    def dmeas(Y_, X_, theta_, covars, t):
        sizes = {name: 1 / theta[f"{name}_overdispersion"] for name in streams}
        return sum(
            jax.scipy.stats.nbinom.logpmf(Y_[name], size, size / (size + jnp.maximum(X_[f"{name}_0"], 0.01)))
            for name, size in sizes.items()
        )

    pomp = pypomp.Pomp(
        pd.DataFrame({name: stream.counts for name, stream in streams.items()}, np.arange(model.days) + 1.0),
        pypomp.PompParameters({"unused": 0.0}),
        [label for labels in names.values() for label in labels],
        0.0,
        rinit,
        rproc,
        dmeas=dmeas,
        nstep=1,
    )

    def run(seed):
        pomp.pfilter(particles, key=jax.random.key(seed))
        return float(np.ravel(pomp.theta.logLik)[0])

    return run
