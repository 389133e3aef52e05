import itertools
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from sklearn.model_selection import train_test_split

from sknetmodels import Dyads, Network
from sknetmodels.base import _scoring
from sknetmodels.datasets import make_blockmodel

from ..helpers import cases, log_density, make_model, make_network, with_gaps
from ..support import VARIANTS


@cases(("erdos", "blocks-b", "blocks-p", "blocks-ne", "corrected-b", "corrected-p", "recip"))
def test_the_approximation_for_large_networks_is_close(name, directed, monkeypatch):
    theta = np.random.default_rng(0).lognormal(-0.5, 1, 1200)
    network = make_blockmodel(
        [600, 600],
        [[0.01, 0.004], [0.004, 0.006]],
        directed=directed,
        propensities=theta,
        random_state=0,
    )
    train, test = train_test_split(Dyads(with_gaps(network, 0.002)), random_state=0)
    model = make_model(name).fit(train)
    exact = model.score(test)
    used, approximate = [], _scoring._sum_by_factors
    monkeypatch.setattr(_scoring, "MAX_EXACT_DYADS", 0)
    monkeypatch.setattr(_scoring, "_SAMPLED_DYADS", 100_000)
    monkeypatch.setattr(_scoring, "_sum_by_factors", lambda *x: used.append(1) or approximate(*x))
    assert model.score(test) == pytest.approx(exact, rel=1e-4)
    assert used


@pytest.mark.parametrize("name", ["erdos_renyi-bernoulli", "corrected-poisson", "reciprocity"])
def test_nothing_needs_memory_for_every_pair(name):
    n_nodes = 20_000  # one byte a pair would be 400 MB
    means = np.array([[14, 1], [1, 14]]) / n_nodes
    network = make_blockmodel([n_nodes // 2] * 2, means, directed=True, random_state=0)
    known = {"blocks": "block"} if "blocks" in VARIANTS[name].model.get_params() else {}
    make_model(name).fit(make_network(name, True)).score(make_network(name, True))  # compile
    tracemalloc.start()
    try:
        train, test = train_test_split(Dyads(network), random_state=0)
        model = make_model(name, **known).fit(train)
        assert np.isfinite(model.score(test))
        assert model.sample().n_ties == pytest.approx(network.n_ties, rel=0.03)
        assert model.predict_ties(pairs=[(0, 1)]) > 0
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 150e6


@cases(("blocks", "reciprocity"))
@pytest.mark.parametrize("contrast", [0.25, 0.34])
def test_new_rows_are_scored_jointly_with_their_block_summed_out(name, directed, contrast):
    network = with_gaps(make_network(name, directed, contrast=contrast))
    train, test = np.arange(2, 19), [0, 1, 20, 21]
    model, rows = make_model(name).fit(network[np.ix_(train, train)]), network[np.ix_(test, train)]
    ties = rows.to_numpy()
    densities = np.exp(
        log_density(model.family_, ties[:, :, None, None], model.block_matrix_, model.dispersion_)
    )
    by_tie = np.log(np.einsum("ijkl,jl->ijk", densities, model.memberships_))
    joint = np.log(model.block_weights_) + np.nansum(by_tie, axis=1)
    posterior = special.softmax(joint, axis=1)
    n_seen = np.isfinite(ties).sum()
    assert model.score(rows) == pytest.approx(special.logsumexp(joint, axis=1).sum() / n_seen)
    assert_allclose(model.predict_proba(rows), posterior, atol=1e-9)
    assert_allclose(model.predict(rows), posterior.argmax(axis=1))
    means = posterior @ model.block_matrix_ @ model.memberships_.T
    assert_allclose(model.predict_ties(rows), means, atol=1e-9)
    assert_allclose(model.predict_ties(rows, pairs=[(20, 2), (0, 5)]), means[[2, 0], [0, 3]])


@cases(("erdos_renyi-b", "blocks-b", "corrected-b", "reciprocity"))
def test_probabilities_of_all_possible_rows_sum_to_one(name, directed):
    model = make_model(name).fit(make_network(name, directed, sizes=(3, 3)))
    rows = itertools.product([0, 1], repeat=6)
    assert sum(np.exp(6 * model.score([row])) for row in rows) == pytest.approx(1)


@cases(("corrected",))
def test_a_new_node_without_observed_ties_gets_the_prior(name, directed):
    model, row = make_model(name).fit(make_network(name, directed)), np.full((1, 22), np.nan)
    assert_allclose(model.predict_proba(row)[0], model.block_weights_)
    assert model.predict_ties(row).mean() == pytest.approx(model.predict_ties().mean(), rel=0.15)


def test_impossible_ties_under_maximum_likelihood_are_not_hidden():
    cliques = make_blockmodel([3, 3], np.eye(2))
    model = make_model("blocks-bernoulli", blocks="block", prior_strength=0).fit(cliques)
    assert model.score(cliques) == 0
    assert model.score(Network(1 - np.eye(6))) == -np.inf
    assert model.score([[1, 1, 1, 0, 0, 0], [0] * 6, [0] * 6]) == -np.inf
    assert model.score([[1, np.nan, np.nan, 0, 0, 0]]) == pytest.approx(np.log(0.5) / 4)
    with pytest.raises(ValueError, match="probability zero"):
        model.predict([[1] * 6])
