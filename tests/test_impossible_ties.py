"""What every estimator promises on two modes, and beside structural zeros."""

import functools
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import KFold, cross_val_score

from sknetmodels import Dyads, ErdosRenyi, Network, QuasiIndependence
from sknetmodels.base import NetworkModel

from .helpers import case, list_cases, make_hasty_model, make_network, make_two_mode
from .support import VARIANTS

pytestmark = pytest.mark.filterwarnings(
    "ignore:Many nodes have few ties",
    "ignore:Beside latent terms",
    "ignore:The blocks are uncertain",
    "ignore::sklearn.exceptions.ConvergenceWarning",
)
NAMES = [name for name, variant in VARIANTS.items() if variant.two_mode]
every_variant = pytest.mark.parametrize("name", NAMES)
binary_variants = pytest.mark.parametrize(
    "name", [name for name in NAMES if VARIANTS[name].family == "bernoulli"]
)


@functools.cache
def fitted(name):
    return make_hasty_model(name).fit(make_two_mode(name))


def table(model, *arguments):
    nodes, modes = model.nodes_, model.network_.modes
    return pd.DataFrame(model.predict_ties(*arguments), nodes[modes == 1], nodes[modes == 2])


@every_variant
def test_predictions_are_rectangular_and_follow_the_labels(name):
    model = fitted(name)
    network, means = model.network_, table(model)
    assert means.shape == network.mode_sizes
    assert means.loc["r0", "c0"] == 0  # the structural zero
    pairs = [("r3", "c1"), ("c2", "r5"), ("r0", "c0")]
    assert_allclose(
        model.predict_ties(pairs=pairs), [means.loc["r3", "c1"], means.loc["r5", "c2"], 0]
    )
    backwards = Network(network, nodes=network.nodes[::-1])
    assert_allclose(model.predict_ties(backwards), means.iloc[::-1, ::-1])
    with pytest.raises(ValueError, match="one mode"):
        model.predict_ties(pairs=[("r0", "r1")])
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_ties(), means)


@every_variant
def test_every_container_scores_alike(name):
    model = fitted(name)
    network, (rows, columns) = model.network_, model.network_._sides
    ties = network.to_numpy()[np.ix_(rows, columns)]
    frame = pd.DataFrame(ties, network.nodes[rows], network.nodes[columns])
    for X in (ties, frame, frame.iloc[::-1, ::-1], frame.T, network.to_numpy()):
        assert model.score(X) == pytest.approx(model.score(network))
    with pytest.raises(ValueError, match="one mode, but the model"):
        model.score(Network(network, two_mode=False))


@binary_variants
def test_the_score_is_of_the_possible_ties_alone(name):
    model = fitted(name)
    ties = model.network_.to_numpy(impossible=np.nan)[np.ix_(*model.network_._sides)]
    means = model.predict_ties()
    chances = np.where(ties == 1, means, 1 - means)[~np.isnan(ties)]
    assert len(chances) == model.network_.n_observed == 10 * 8 - 3
    assert model.score(model.network_) == pytest.approx(np.log(chances).mean(), abs=1e-4)


@every_variant
def test_samples_have_the_predicted_means_and_no_impossible_tie(name):
    model = fitted(name)
    samples = model.sample(150, random_state=0)
    assert {(x.mode_sizes, x.n_observed) for x in samples} == {((10, 8), 79)}
    ties = np.array([sample.biadjacency.toarray() for sample in samples])
    assert np.count_nonzero(ties) == sum(sample.n_ties for sample in samples)
    means = model.predict_ties()
    assert not ties[:, means == 0].any()
    for axis in (0, 1):
        totals = ties.sum(axis=1 + axis)
        errors = (totals.mean(axis=0) - means.sum(axis=axis)) / totals.std(axis=0) * 150**0.5
        assert abs(errors).max() < 4.5


@every_variant
def test_the_summary_has_no_parameter_within_a_mode(name):
    model = fitted(name)
    summary = model.summary()
    assert summary.index.is_unique
    assert np.isfinite(summary[["estimate", "std_error"]]).all(axis=None)
    if VARIANTS[name].likelihood != "conditional":
        penalty = model.bic() + 2 * model.log_likelihood()
        assert penalty == pytest.approx(model.n_parameters() * np.log(77))


@binary_variants
@pytest.mark.parametrize("mode", [1, 2])
def test_a_new_node_of_either_mode_has_a_proper_distribution(name, mode):
    model = fitted(name)
    others = model.nodes_[model.network_.modes != mode]
    rows = np.full((8, len(others)), np.nan)
    rows[:, :3] = list(itertools.product([0, 1], repeat=3))
    frame = pd.DataFrame(rows, [f"new{k}" for k in range(8)], others)
    chances = np.exp([3 * model.score(frame.iloc[[k]]) for k in range(8)])
    assert chances.sum() == pytest.approx(1)
    means = model.predict_ties(frame)
    assert means.shape == rows.shape
    if not VARIANTS[name].engine.endswith("ERGM"):  # which predicts a tie without its own value
        unknown = model.predict_ties(frame.iloc[:1] * np.nan)
        assert_allclose(chances @ means, unknown[0], atol=1e-6)
        assert_allclose(chances @ rows[:, :3], unknown[0, :3], atol=1e-4)


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=pytest.mark.slow) if VARIANTS[x].is_costly else x for x in NAMES]
)
def test_both_kinds_of_fold_score(name):
    network, folds = make_two_mode(name), KFold(2, shuffle=True, random_state=0)
    for X in (network, Dyads(network)):
        scores = cross_val_score(make_hasty_model(name), X, cv=folds, error_score="raise")
        assert np.isfinite(scores).all()


@pytest.mark.parametrize("name", [name for name in VARIANTS if name not in NAMES])
def test_a_model_without_a_two_mode_meaning_names_one_with(name):
    with pytest.raises(ValueError, match=r"(?s)two.mode.*(Use|Leave|nearest|[Tt]ry)"):
        make_hasty_model(name).fit(make_two_mode(name))


def with_structural_zeros(name, directed):
    network = make_network(name, directed, sizes=(7, 6))
    ties = network.to_numpy()
    pairs = np.argwhere(np.random.default_rng(0).random(ties.shape) < 0.12)
    ties[*pairs.T] = 0
    if not directed:
        ties[*pairs.T[::-1]] = 0
    return Network(ties, directed=directed, impossible=pairs), pairs[pairs[:, 0] != pairs[:, 1]]


@pytest.mark.parametrize(
    ("name", "directed"),
    [case(*x, quick=x[1] == VARIANTS[x[0]].directions[-1]) for x in list_cases()],
)
def test_structural_zeros_on_one_mode(name, directed):
    network, pairs = with_structural_zeros(name, directed)
    model = make_hasty_model(name).fit(network)
    means = model.predict_ties()
    assert not means[*pairs.T].any()
    ties = np.array([sample.to_numpy() for sample in model.sample(200, random_state=0)])
    assert not ties[:, *pairs.T].any()
    assert model.score(network.to_numpy()) == pytest.approx(model.score(network))
    if not VARIANTS[name].is_simulated:
        # The reverses of impossible arcs are where a model with reciprocity could go wrong.
        totals = ties[:, *pairs.T[::-1]].sum(axis=1)
        gap = totals.mean() - means[*pairs.T[::-1]].sum()
        assert abs(gap) <= 4 * totals.std() / 200**0.5


def test_a_model_that_does_not_know_of_impossible_ties_is_not_given_any():
    class Unaware(ErdosRenyi):
        handles_impossible_ties = NetworkModel.handles_impossible_ties

    with pytest.raises(ValueError, match="handles_impossible_ties"):
        clone(Unaware()).fit(make_two_mode("erdos_renyi-bernoulli"))


def test_results_for_a_labelled_matrix_come_in_its_order():
    frame = pd.DataFrame(np.random.default_rng(0).poisson(2, (5, 4)), list("abcde"), list("wxyz"))
    model = QuasiIndependence(prior_strength=0).fit(Network(frame, two_mode=True))
    given = frame.iloc[[3, 0, 4, 1, 2], [2, 3, 1, 0]]
    expected = np.outer(given.sum(axis=1), given.sum(axis=0)) / given.to_numpy().sum()
    assert_allclose(model.predict_ties(given), expected, rtol=1e-5)
    assert_allclose(model.predict_ties(given.T), expected, rtol=1e-5)
    order = model.nodes_.get_indexer([*given.index, *given.columns])
    assert_allclose(model.transform(given), model.transform(frame)[order])


def test_row_numbers_are_labels_where_the_nodes_are_those_numbers():
    ties = np.random.default_rng(0).poisson(2, (5, 4))
    listed = [(i, j, ties[i, j]) for i, j in np.argwhere(ties)[::-1]]
    network = Network.from_edgelist(listed, two_mode=True)
    model = QuasiIndependence().fit(network)
    assert model.score(pd.DataFrame(ties)) == pytest.approx(model.score(network))

    model = QuasiIndependence().fit(Network(ties, two_mode=True))
    row = pd.DataFrame(ties.T[:1], ["new"], model.nodes_[:5])
    assert model.score(row) == pytest.approx(model.score(row.iloc[:, ::-1]))


def test_a_fold_that_lost_a_mode_says_so():
    network = Network(np.eye(8, 2), two_mode=True)
    with pytest.raises(ValueError, match=r"no node of mode 2.*shuffle"):
        cross_val_score(ErdosRenyi(), network, error_score="raise")
