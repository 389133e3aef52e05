"""The fit of p2: a variational start, and chains that run until they are long enough."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from tqdm.auto import tqdm

from .._inference import diagnose, refuse_infinite, run_chains
from .._loglinear import Contrasts, Problem, Solution
from .._utils import Array, spawn_seeds
from ..base import describe_covariance, describe_modes
from ._p2_sampler import Chain, Posterior
from ._variational import fit_random, padded


class Sampling(NamedTuple):
    effective_size: int
    n_chains: int
    max_iter: int
    n_jobs: int | None
    verbose: Any

    def suffices(self, r_hats: Array, sizes: Array) -> bool:
        return bool(
            sizes.min() >= self.effective_size and r_hats.max() < 1 + 5 / self.effective_size
        )


class Sampled(NamedTuple):
    means: Solution
    points: Array  # [chain, draw, the solver's parameters]
    named: dict[str, Array]  # [chain, draw] of each scalar, and [chain, draw, node] of each role


def sample_posterior(
    problem: Problem, roles: Sequence[str], sampling: Sampling, rng: np.random.Generator
) -> Sampled:
    start = fit_random(problem, max_iter=200, tol=1e-4)
    contrasts = Contrasts(problem, start.limit, centred=False)
    if start.limit is not None:  # the posterior would be improper
        finite = contrasts.values(start.x)[1].coefficients
        refuse_infinite(list(np.array(contrasts.names)[~finite]) or ["the coefficients"])

    def scalars(points: Array, covariances: Array) -> dict[str, Array]:
        coefficients = np.moveaxis(points @ contrasts.matrix.T, -1, 0)
        named = dict(zip(contrasts.names, coefficients, strict=True))
        if problem.layout.block_modes:
            return named | describe_modes(np.einsum("...mm->...m", covariances))
        return named | describe_covariance(covariances, roles)

    def length_needed(points: Array, covariances: Array) -> int:
        r_hats, sizes = diagnose(np.dstack(list(scalars(points, covariances).values())))
        bar.update(min(int(sizes.min()), wanted) - bar.n)
        growth = (
            0
            if sampling.suffices(r_hats, sizes)
            else np.clip(1.2 * wanted / sizes.min() - 1, 0.25, 1)
        )
        return min(points.shape[1] + int(growth * points.shape[1]), sampling.max_iter)

    posterior, wanted = Posterior(problem, start), sampling.effective_size
    seeds = spawn_seeds(rng, sampling.n_chains)
    chains = [Chain(posterior, np.random.default_rng(seed)) for seed in seeds]
    n_warm = int(np.clip(wanted, 30, 200))
    n_draws = min(3 * wanted // sampling.n_chains + 10, sampling.max_iter)
    with tqdm(total=wanted, desc="Effective draws", disable=not sampling.verbose) as bar:
        points, covariances = run_chains(chains, n_warm, n_draws, length_needed, sampling.n_jobs)

    named = scalars(points, covariances)
    effects = problem.layout.split(points.T)[1].T  # [chain, draw, node, role]
    gaps = (effects - effects.mean(axis=(0, 1))).reshape(-1, *effects.shape[2:])
    means = start._replace(
        x=points.mean(axis=(0, 1)),
        n_iter=points.shape[1],
        converged=sampling.suffices(*diagnose(np.dstack(list(named.values())))),
        covariance=covariances.mean(axis=(0, 1)),
        spreads=padded(np.einsum("dnr,dns->nrs", gaps, gaps) / len(gaps), problem.layout.roles),
    )
    classes = problem.likelihood.classes.labels
    named |= {role: effects[:, :, classes, k] for k, role in enumerate(roles)}
    return Sampled(Solution(problem, means, centred=False), points, named)
