"""Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein, 2010; pomp's `pmcmc`).

A filter's likelihood is unbiased, so a chain that uses it in place of the true one still has exactly the
posterior as its target. The chains run side by side. They first explore by a random walk. Then they turn to
proposals that do not depend on where they are, which cross the posterior in one step and can all be filtered
at once. If too few of those are accepted, they go back to the walk. All tuning ends with the warm-up.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp

from tsafilter.engine import generator
from tsafilter.errors import ModelError
from tsafilter.inference.filtering import Engine, batches, native_engine, particle_filter
from tsafilter.inference.parameters import Parameter, SearchSpace
from tsafilter.inference.proposals import Curved, Mixture, Proposal
from tsafilter.inference.resampling import IMPOSSIBLE
from tsafilter.inference.state_space import Collector, Seed, StateSpaceModel

_START = -1
_TARGET_ACCEPTANCE = 0.15
_FIRST_GUESS_WEIGHT = 40
_EXPLORING = 0.3
"""The share of the warm-up that is a random walk."""
_ROUNDS = (0.2, 0.5, 1.0)
_CURVED_ROUNDS = (0.1, 0.2, 0.35, 0.5, 0.75, 1.0)
"""The shares of the rest after which an independent proposal is fitted again."""
_LEAST_POINTS = 25
"""For each parameter and one more: a shorter warm-up cannot fit such a proposal."""
_LEAST_ACCEPTANCE = 0.05
"""A random walk at its best moves about this far across the posterior in a step, or less."""

_Likelihood = Callable[[np.ndarray, int], np.ndarray]
"""Fresh estimates at (parameters, points), from the random numbers that the number names."""


@dataclass(frozen=True)
class Chains:
    """After warm-up; each array is (chains, draws)."""

    draws: dict[str, np.ndarray]
    log_likelihood: np.ndarray
    accepted: np.ndarray


class _Sampler:
    """`history` has, for each step so far, each chain's point, its log-likelihood, and whether it moved."""

    def __init__(
        self,
        space: SearchSpace,
        likelihood: _Likelihood,
        starts: np.ndarray,
        covariance: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.space, self.likelihood, self.rng = space, likelihood, rng
        self.points, self.likelihoods = starts, likelihood(starts, _START)
        self.history: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.first_guess = self.covariance = covariance
        self.stride = 1.5 / np.sqrt(len(starts))

    def _decide(self, proposed: np.ndarray, likelihoods: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """`gain` is the rest of the log of the acceptance ratio."""
        accept = np.log(self.rng.random(len(gain))) < likelihoods - self.likelihoods + gain
        self.points, self.likelihoods = (
            np.where(accept, proposed, self.points),
            np.where(accept, likelihoods, self.likelihoods),
        )
        self.history.append((self.points, self.likelihoods, accept))
        return accept

    def walk(self, steps: int, tuning: bool) -> None:
        for step in range(len(self.history), len(self.history) + steps):
            root, size = np.linalg.cholesky(self.covariance), len(self.points)
            proposed = self.points + self.stride * root @ self.rng.standard_normal(self.points.shape)
            gain = (
                np.zeros(len(self.likelihoods))
                + self.space.log_prior(proposed)
                - self.space.log_prior(self.points)
            )
            accept = self._decide(proposed, self.likelihood(proposed, step), gain)
            if tuning and step >= 4:
                recent = self.recent()
                weight = recent.shape[1] / (recent.shape[1] + _FIRST_GUESS_WEIGHT * size)
                self.covariance = weight * np.cov(recent) + (1 - weight) * self.first_guess
                # A noisy likelihood caps the acceptance rate, so steps would shrink without a floor.
                change = np.exp((accept.mean() - _TARGET_ACCEPTANCE) / np.sqrt(step))
                self.stride = max(self.stride * change, 1 / np.sqrt(size))

    def recent(self) -> np.ndarray:
        return np.hstack([points for points, _, _ in self.history[len(self.history) // 2 :]])

    def jump(self, steps: int, proposal: Mixture) -> tuple[np.ndarray, np.ndarray]:
        """Returns all the points proposed, with their log posterior."""
        chains = len(self.likelihoods)
        fresh = proposal.sample(steps * chains, self.rng)
        likelihoods = self.likelihood(fresh, len(self.history))
        excess, held = (
            self.space.log_prior(points) - proposal.log_density(points) for points in (fresh, self.points)
        )
        for own in np.arange(steps * chains).reshape(steps, chains):
            held = np.where(
                self._decide(fresh[:, own], likelihoods[own], excess[own] - held), excess[own], held
            )
        return fresh, likelihoods + self.space.log_prior(fresh)

    def fit_proposal(self, steps: int, whole: Proposal, curved: bool) -> Mixture:
        """By so many jumps. A point is weighed against all the proposals tried, as if they had been one."""
        proposal, tried = Mixture([whole], np.ones(1)), []
        points, posterior = np.empty((len(self.points), 0)), np.empty(0)
        ends = {round(share * steps) for share in (_CURVED_ROUNDS if curved else _ROUNDS)}
        for first, stop in pairwise(sorted({0, *ends})):
            fresh, found = self.jump(stop - first, proposal)
            tried.append((proposal, stop - first))
            points, posterior = np.hstack([points, fresh]), np.r_[posterior, found]
            whole = whole.fitted_to(points, posterior)
            if not curved or len(posterior) < 5 * (len(points) + 1):
                proposal = Mixture([whole], np.ones(1))
                continue
            density = logsumexp([each.log_density(points) + np.log(count) for each, count in tried], axis=0)
            # Each part keeps a tenth, so that it can still earn more.
            shares = (
                0.1 + 0.8 * proposal.earned_shares(fresh, found)
                if len(proposal.parts) > 1
                else np.full(2, 0.5)
            )
            proposal = Mixture([whole, Curved.fitted_to(points, posterior - density)], shares)
        return proposal

    def acceptance(self, steps: int) -> float:
        return float(np.mean([accept for _, _, accept in self.history[-steps:]]))


def sample_parameters(
    model: StateSpaceModel,
    parameters: Mapping[str, Parameter],
    *,
    chains: int,
    warmup: int,
    draws: int,
    particles: int,
    covariance: np.ndarray | None = None,
    explore: bool = False,
    seed: Seed = (0,),
    collectors: Sequence[Collector] = (),
    engine: Engine = native_engine,
) -> Chains:
    """On the unbounded scales. Proposals are tuned during warm-up only.

    With a `covariance`, the posterior is taken to be roughly normal about the parameters' values, and
    there is no random walk unless the chains are to `explore` from there.
    """
    space, rng = SearchSpace(parameters), generator(*seed, "proposals")

    faults: list[ModelError] = []

    def filtered(points: np.ndarray, step: int, batch: range) -> np.ndarray:
        try:
            return particle_filter(
                model,
                space.natural(points[:, batch]),
                particles=particles,
                filters=len(batch),
                seed=(*seed, step, batch.start),
                collectors=collectors,
                engine=engine,
            ).replicates
        except ModelError as error:
            if step == _START:
                raise
            # A proposal far in the tail may lie where the model has no meaning. Halving finds which.
            if half := len(batch) // 2:
                return np.r_[filtered(points, step, batch[:half]), filtered(points, step, batch[half:])]
            faults.append(error)
            return np.full(1, model.days * IMPOSSIBLE)

    def likelihood(points: np.ndarray, step: int) -> np.ndarray:
        return np.concatenate(
            [filtered(points, step, batch) for batch in batches(points.shape[1], particles)]
        )

    if covariance is None:
        guess = np.diag(np.maximum(space.column("scatter")[:, 0], 0.01) ** 2)
        sampler, explore = _Sampler(space, likelihood, space.starts(chains, rng), guess, rng), True
    else:
        whole = Proposal(space.centre, np.linalg.cholesky(covariance))
        sampler = _Sampler(space, likelihood, whole.sample(chains, rng), covariance, rng)
    if explore:
        enough = warmup * chains >= _LEAST_POINTS * (len(space.free) + 1)
        sampler.walk(math.ceil(_EXPLORING * warmup) if enough else warmup, tuning=True)
        centre = sampler.recent().mean(axis=1) if warmup else space.centre
        whole = Proposal(centre, np.linalg.cholesky(2 * sampler.covariance))
    jumps = warmup - len(sampler.history)
    proposal = sampler.fit_proposal(jumps, whole, curved=explore)
    if not explore or (jumps and sampler.acceptance(math.ceil(jumps / 2)) >= _LEAST_ACCEPTANCE):
        sampler.jump(draws, proposal)
    else:
        sampler.walk(draws, tuning=False)
    points, likelihoods, accepted = (
        np.stack(part, axis=-1) for part in zip(*sampler.history[warmup:], strict=True)
    )
    if faults:
        warnings.warn(
            f"The model failed at {len(faults)} proposals, which were rejected. {faults[0]}", stacklevel=2
        )
    natural = space.natural(points)
    return Chains({name: natural[name] for name in space.free}, likelihoods, accepted)
