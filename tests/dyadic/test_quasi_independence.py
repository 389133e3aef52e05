import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from sknetmodels import Network, QuasiIndependence
from sknetmodels.base import _scoring
from sknetmodels.datasets import load_eies, load_karate_club

from ..helpers import with_gaps

pytestmark = pytest.mark.filterwarnings("ignore:Some statistics are at their extreme")


def test_eies_matches_an_exact_fit():
    model = QuasiIndependence(prior_strength=0).fit(load_eies())
    assert model.log_likelihood() == pytest.approx(-5538.4944, abs=5e-5)
    assert (model.deviance_, model.degrees_of_freedom_) == (pytest.approx(9045.718, abs=5e-4), 929)
    assert model.predict_ties()[0, 1] == pytest.approx(311.5214, abs=5e-5)
    assert model.density_ * model.sender_[0] * model.receiver_[1] == pytest.approx(311.5214)
    assert_allclose([model.sender_.prod(), model.receiver_.prod()], 1)


@pytest.mark.parametrize("load", [load_eies, load_karate_club])
@pytest.mark.parametrize("scale", [1, 10**7])
def test_it_is_a_poisson_regression_on_the_observed_ties(load, scale):
    network = with_gaps(Network(load().to_numpy() * scale), 0.1)
    model, ties = QuasiIndependence(prior_strength=0).fit(network), network.to_numpy()
    size, means = len(ties), model.predict_ties()
    cells = np.nonzero(~np.isnan(ties) & (means > 0) & (network.directed | np.triu(means > 0)))
    senders, receivers = np.eye(size)[cells[0]], np.eye(size)[cells[1]]
    design = np.hstack([senders, receivers]) if network.directed else senders + receivers
    counts, fitted = ties[cells], means[cells]
    assert model.converged_
    assert_allclose(design.T @ fitted, design.T @ counts, rtol=1e-8)
    assert np.nansum(ties[means == 0]) == 0
    log_likelihood = stats.poisson.logpmf(counts, fitted).sum()
    assert model.log_likelihood() == pytest.approx(log_likelihood)
    saturated = stats.poisson.logpmf(counts, counts).sum()
    assert model.deviance_ == pytest.approx(2 * (saturated - log_likelihood))
    assert model.degrees_of_freedom_ == len(counts) - np.linalg.matrix_rank(design)

    live = design[:, :size].any(axis=0)
    contrast = np.zeros(design.shape[1])
    contrast[:size] = np.eye(size)[0] - live / live.sum()
    error = np.sqrt(contrast @ np.linalg.pinv((design.T * fitted) @ design, 1e-12) @ contrast)
    row = model.summary().iloc[1]
    assert row["std_error"] == pytest.approx(model.sender_[0] * error, rel=1e-5)
    assert row["upper"] == pytest.approx(model.sender_[0] * np.exp(1.959964 * error), rel=1e-5)


def test_a_silent_node_has_no_gregariousness_and_no_degrees_of_freedom():
    ties = load_eies().to_numpy()
    ties[4] = 0
    with pytest.warns(UserWarning, match="the sender term of 4"):
        model = QuasiIndependence(prior_strength=0).fit(ties)
    assert model.sender_[4] == 0
    assert model.degrees_of_freedom_ == 31 * 31 - (31 + 32 - 1)
    assert not model.sample(random_state=0)[4].any()
    assert model.arc_strength().iloc[4].isna().all()
    assert model.arc_strength(shrinkage=1).iloc[4, 0] == 1


def test_the_deviance_is_chi_squared_under_the_model():
    truth = QuasiIndependence(random_state=0).fit(
        np.random.default_rng(0).poisson(40, (8, 8)) * (1 - np.eye(8))
    )
    fits = [QuasiIndependence(prior_strength=0).fit(ties) for ties in truth.sample(150)]
    distribution = stats.chi2(fits[0].degrees_of_freedom_)
    assert stats.kstest([fit.deviance_ for fit in fits], distribution.cdf).pvalue > 0.01


def test_arc_strength_is_count_over_expectation_by_label():
    graph = nx.les_miserables_graph()
    network = Network(graph, missing=[("Valjean", "Javert")])
    model = QuasiIndependence().fit(network)
    pair, count = ("Valjean", "Cosette"), graph["Valjean"]["Cosette"]["weight"]
    (mean,), table = model.predict_ties(pairs=[pair]), model.arc_strength()
    assert table.loc[pair] == table.loc[pair[::-1]] == pytest.approx(count / mean)
    pairs = [pair, ("Valjean", "Javert"), ("Javert", "Javert")]
    assert np.isnan([table.loc[other] for other in pairs[1:]]).all()
    shrunk = model.arc_strength(pairs=pairs, shrinkage=2)
    assert_allclose(shrunk, [(count + 2) / (mean + 2), np.nan, np.nan])
    for shrinkage in (-1, "none"):
        with pytest.raises((ValueError, TypeError), match="shrinkage"):
            model.arc_strength(shrinkage=shrinkage)


def test_automatic_shrinkage_maximises_the_gamma_poisson_likelihood():
    model, off = QuasiIndependence().fit(load_eies()), ~np.eye(32, dtype=bool)
    counts, means = load_eies().to_numpy()[off], model.predict_ties()[off]
    best = optimize.minimize_scalar(
        lambda k: -stats.nbinom.logpmf(counts, k, k / (k + means)).sum(), bounds=(0.01, 10)
    ).x
    strengths = model.arc_strength(shrinkage="auto").to_numpy()[off]
    assert_allclose(strengths, (counts + best) / (means + best), rtol=1e-4)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_large_network_is_scored_by_factors(kind, monkeypatch):
    graph = nx.gnm_random_graph(200, 500, seed=0, directed=kind is nx.DiGraph)
    model = QuasiIndependence().fit(graph)
    monkeypatch.setattr(_scoring, "MAX_EXACT_DYADS", 0)
    assert model.score(graph) == pytest.approx(model.log_likelihood() / model.network_.n_observed)


@pytest.mark.parametrize(("value", "fault"), [(-2, "negative"), (0.5, "fractional")])
def test_other_ties_than_counts_are_refused(value, fault):
    with pytest.raises(ValueError, match=rf"\(0, 1\) is {fault}.*StochasticBlockModel"):
        QuasiIndependence().fit([[0, value], [1, 0]])
