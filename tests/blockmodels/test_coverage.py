"""Intervals hold the truth as often as they say, where the blocks are known."""

import numpy as np
import pytest

from sknetmodels.datasets import make_blockmodel

from ..helpers import block_cases, make_model
from ..support import VARIANTS

BLOCKMODELS = [name for name in VARIANTS if name.startswith(("blocks", "corrected", "reciprocity"))]


def coverage(name, directed, n_repeats):
    """Return the share of 95% intervals that cover, for each kind of parameter."""
    rng, variant = np.random.default_rng(0), VARIANTS[name].model
    means = np.array([[0.5, 0.1], [0.2 if directed else 0.1, 0.3]])
    means *= 4 if variant.family in ("poisson", "negative_binomial") else 1
    truth = {f"block_matrix[{k}, {m}]": means[k, m] for k in (0, 1) for m in (0, 1)}
    truth["dispersion"], theta = 0.5, None
    if variant.reciprocity:
        truth |= {
            f"mutual[{k}, {m}]": means[k, m] * means[m, k] for k, m in [(0, 0), (0, 1), (1, 1)]
        }
    if variant.degree_corrected:
        theta = rng.gamma(4, size=(1 + directed, 2, 50))
        theta = (theta / theta.mean(axis=2, keepdims=True)).reshape(-1, 100)
        for prefix, side in zip(["out_", "in_"] if directed else [""], theta, strict=True):
            truth |= {f"{prefix}propensity[{node}]": value for node, value in enumerate(side)}
        theta = theta if directed else theta[0]
    hits = {}
    for _ in range(n_repeats):
        network = make_blockmodel(
            [50, 50],
            means,
            directed=directed,
            family=variant.family,
            dispersion=0.5,
            propensities=theta,
            random_state=rng,
        )
        for row in make_model(name, blocks="block").fit(network).summary().itertuples():
            if row.Index in truth:
                covered = row.lower <= truth[row.Index] <= row.upper
                hits.setdefault(row.Index.split("[")[0], []).append(covered)
    return {kind: np.mean(covered) for kind, covered in hits.items()}


@pytest.mark.parametrize(
    ("name", "directed"),
    [(name, row % 2 == 1) for row, name in enumerate(BLOCKMODELS)],
)
def test_block_matrix_intervals_roughly_cover(name, directed):
    assert coverage(name, directed, 40)["block_matrix"] > 0.87


@pytest.mark.slow
@block_cases
def test_intervals_cover(name, directed):
    shares = coverage(name, directed, 600)
    assert all(0.92 < share < 0.98 for share in shares.values()), shares


@pytest.mark.parametrize("name", ["blocks-bernoulli", "blocks-poisson", "reciprocity"])
def test_a_prior_never_narrows_an_interval(name):
    network = make_blockmodel([5, 60], [[0, 0.1], [0.1, 0.9]], directed=True, random_state=0)
    plain, *others = (
        make_model(name, blocks="block", prior_strength=s).fit(network).summary()
        for s in (0, 1, 1e4)
    )
    for table in others:
        assert (table["lower"] <= plain["lower"] + 1e-9).all()
        assert (table["upper"] >= plain["upper"] - 1e-9).all()
