"""Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein, 2010), its chains side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tsafilter.engine import generator
from tsafilter.inference.filtering import Engine, native_engine, particle_filter
from tsafilter.inference.parameters import Parameter, SearchSpace
from tsafilter.inference.state_space import Collector, Seed, StateSpaceModel

_TARGET_ACCEPTANCE = 0.15
_FIRST_GUESS_WEIGHT = 40


@dataclass(frozen=True)
class Chains:
    """After warm-up; each array is (chains, draws)."""

    draws: dict[str, np.ndarray]
    log_likelihood: np.ndarray
    accepted: np.ndarray


def sample_parameters(
    model: StateSpaceModel,
    parameters: Mapping[str, Parameter],
    *,
    chains: int,
    warmup: int,
    draws: int,
    particles: int,
    seed: Seed = (0,),
    collectors: Sequence[Collector] = (),
    engine: Engine = native_engine,
) -> Chains:
    """A Gaussian random walk on the unbounded scales, whose covariance is learned during warm-up only."""
    space, rng = SearchSpace(parameters), generator(*seed, "proposals")

    def likelihood(points: np.ndarray, step: int) -> np.ndarray:
        return particle_filter(
            model,
            space.natural(points),
            particles=particles,
            filters=chains,
            seed=(*seed, step),
            collectors=collectors,
            engine=engine,
        ).replicates

    current = space.starts(chains, rng)
    current_likelihood = likelihood(current, -1)
    first_guess = np.diag(np.maximum(space.column("scatter")[:, 0], 0.01) ** 2)
    root, size = np.sqrt(first_guess), 1.5 / np.sqrt(len(current))
    points, likelihoods, accepted = [], [], []
    for step in range(warmup + draws):
        proposed = current + size * root @ rng.standard_normal(current.shape)
        proposed_likelihood = likelihood(proposed, step)
        gain = proposed_likelihood - current_likelihood + space.log_prior(proposed) - space.log_prior(current)
        accepted.append(accept := np.log(rng.random(chains)) < gain)
        points.append(current := np.where(accept, proposed, current))
        likelihoods.append(current_likelihood := np.where(accept, proposed_likelihood, current_likelihood))
        if 4 <= step < warmup:
            recent = np.hstack(points[step // 2 :])
            weight = recent.shape[1] / (recent.shape[1] + _FIRST_GUESS_WEIGHT * len(current))
            root = np.linalg.cholesky(weight * np.cov(recent) + (1 - weight) * first_guess)
            # A noisy likelihood caps the acceptance rate; without the floor, steps would shrink to nothing.
            size = max(
                size * np.exp((accept.mean() - _TARGET_ACCEPTANCE) / np.sqrt(step)), 1 / np.sqrt(len(current))
            )
    natural = space.natural(np.stack(points[warmup:], axis=-1))
    return Chains(
        {name: natural[name] for name in space.free},
        np.transpose(likelihoods[warmup:]),
        np.transpose(accepted[warmup:]),
    )
