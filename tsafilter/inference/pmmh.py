"""Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein, 2010), its chains side by side.

Knowing nothing of the posterior, a chain takes a random walk. Given an approximation, it takes proposals that
do not depend on where it is. Those cross the posterior in one step, and can all be filtered at once.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tsafilter.engine import generator
from tsafilter.inference.filtering import Engine, native_engine, particle_filter
from tsafilter.inference.parameters import Parameter, SearchSpace
from tsafilter.inference.proposals import Proposal
from tsafilter.inference.state_space import Collector, Seed, StateSpaceModel

_TARGET_ACCEPTANCE = 0.15
_FIRST_GUESS_WEIGHT = 40
_ROUNDS = (0.2, 0.5, 1.0)
"""The shares of the warm-up after which an independent proposal is fitted again."""

_Likelihood = Callable[[np.ndarray, int], np.ndarray]
"""Fresh estimates at (parameters, points), from the random numbers that the number names."""
_Step = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Each chain's point, its log-likelihood, and whether it has just moved."""


@dataclass(frozen=True)
class Chains:
    """After warm-up; each array is (chains, draws)."""

    draws: dict[str, np.ndarray]
    log_likelihood: np.ndarray
    accepted: np.ndarray


def _random_walk(
    space: SearchSpace,
    likelihood: _Likelihood,
    chains: int,
    warmup: int,
    draws: int,
    rng: np.random.Generator,
) -> Iterator[_Step]:
    current = space.starts(chains, rng)
    current_likelihood = likelihood(current, -1)
    first_guess = np.diag(np.maximum(space.column("scatter")[:, 0], 0.01) ** 2)
    root, size = np.sqrt(first_guess), 1.5 / np.sqrt(len(current))
    points = []
    for step in range(warmup + draws):
        proposed = current + size * root @ rng.standard_normal(current.shape)
        proposed_likelihood = likelihood(proposed, step)
        gain = proposed_likelihood - current_likelihood + space.log_prior(proposed) - space.log_prior(current)
        accept = np.log(rng.random(chains)) < gain
        points.append(current := np.where(accept, proposed, current))
        current_likelihood = np.where(accept, proposed_likelihood, current_likelihood)
        yield current, current_likelihood, accept
        if 4 <= step < warmup:
            recent = np.hstack(points[step // 2 :])
            weight = recent.shape[1] / (recent.shape[1] + _FIRST_GUESS_WEIGHT * len(current))
            root = np.linalg.cholesky(weight * np.cov(recent) + (1 - weight) * first_guess)
            # A noisy likelihood caps the acceptance rate; without the floor, steps would shrink to nothing.
            size = max(
                size * np.exp((accept.mean() - _TARGET_ACCEPTANCE) / np.sqrt(step)), 1 / np.sqrt(len(current))
            )


def _independent(
    space: SearchSpace,
    likelihood: _Likelihood,
    chains: int,
    warmup: int,
    draws: int,
    rng: np.random.Generator,
    proposal: Proposal,
) -> Iterator[_Step]:
    points = proposal.sample(chains, rng)
    likelihoods, current = likelihood(points, -1), np.arange(chains)
    for first, stop in pairwise(sorted({0, *(round(share * warmup) for share in _ROUNDS), warmup + draws})):
        fresh = proposal.sample((stop - first) * chains, rng)
        points, likelihoods = np.hstack([points, fresh]), np.r_[likelihoods, likelihood(fresh, first)]
        posterior = likelihoods + space.log_prior(points)
        weights = posterior - proposal.log_density(points)
        for proposed in np.arange((first + 1) * chains, len(weights)).reshape(-1, chains):
            accept = np.log(rng.random(chains)) < weights[proposed] - weights[current]
            current = np.where(accept, proposed, current)
            yield points[:, current], likelihoods[current], accept
        if stop <= warmup:
            proposal = proposal.fitted_to(points, posterior)


def sample_parameters(
    model: StateSpaceModel,
    parameters: Mapping[str, Parameter],
    *,
    chains: int,
    warmup: int,
    draws: int,
    particles: int,
    covariance: np.ndarray | None = None,
    seed: Seed = (0,),
    collectors: Sequence[Collector] = (),
    engine: Engine = native_engine,
) -> Chains:
    """On the unbounded scales. Proposals are tuned during warm-up only.

    With a `covariance`, the posterior is taken to be roughly normal about the parameters' values.
    """
    space, rng = SearchSpace(parameters), generator(*seed, "proposals")

    def likelihood(points: np.ndarray, step: int) -> np.ndarray:
        return particle_filter(
            model,
            space.natural(points),
            particles=particles,
            filters=points.shape[1],
            seed=(*seed, step),
            collectors=collectors,
            engine=engine,
        ).replicates

    given = space, likelihood, chains, warmup, draws, rng
    steps = (
        _random_walk(*given)
        if covariance is None
        else _independent(*given, Proposal(space.centre, np.linalg.cholesky(covariance)))
    )
    points, likelihoods, accepted = (np.stack(part[warmup:], axis=-1) for part in zip(*steps, strict=True))
    natural = space.natural(points)
    return Chains({name: natural[name] for name in space.free}, likelihoods, accepted)
