"""The tools on two modes and around structural zeros, against dense arrays and networkx."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import metrics as sklearn_metrics
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from sknetmodels import Dyads, ErdosRenyi, Network, P1Model, StochasticBlockModel, metrics
from sknetmodels.datasets import load_davis, make_blockmodel
from sknetmodels.diagnostics import (
    bootstrap,
    goodness_of_fit,
    likelihood_ratio_test,
    residual_structure,
)
from sknetmodels.model_selection import compare_models, one_standard_error
from sknetmodels.preprocessing import Binarize, ImputeNodeData, Project, Symmetrize, TransformTies

IMPOSSIBLE = -np.inf
MEANS = np.array([[0.7, 0.1, 0.4], [0.1, 0.6, 0.9]])


def dense(network):
    return network.to_numpy(impossible=IMPOSSIBLE)


def awkward(family="bernoulli", two_mode=True, directed=False, gaps=0.1, zeros=0.2):
    """Return a network in shuffled order, with some unobserved and some impossible ties."""
    rng, sizes = np.random.default_rng(0), ([12, 10], [5, 6, 5]) if two_mode else [10, 8]
    settings = {"two_mode": two_mode, "directed": directed, "family": family, "random_state": 0}
    whole = make_blockmodel(sizes, MEANS if two_mode else MEANS[:, :2], **settings)
    cells, fate = dense(whole), rng.random(whole.shape)
    fate[(cells == IMPOSSIBLE) | (np.tri(len(cells), dtype=bool) & (not directed))] = np.nan
    network = Network(
        whole,
        missing=np.argwhere(fate > 1 - gaps),
        impossible=np.argwhere((fate < zeros) & (cells == 0)),
    )
    return Network(network, nodes=rng.permutation(whole.nodes))


def rectangle(network, mode=1):
    return dense(network)[np.ix_(network.modes == mode, network.modes != mode)]


KINDS = pytest.mark.parametrize(
    ("two_mode", "directed"), [(True, False), (False, False), (False, True)]
)


@KINDS
def test_a_map_of_the_ties_gives_no_value_to_what_cannot_exist(two_mode, directed):
    network = awkward("poisson", two_mode, directed)
    cells = dense(network)
    for step, mapped in [(TransformTies(np.exp), np.exp(cells)), (Binarize(-1), cells > -1)]:
        expected = np.where(np.isfinite(cells), mapped, cells)
        assert_allclose(dense(step.fit_transform(network)), expected)
        assert_allclose(dense(step.transform(Dyads(network)).network), expected)
        assert_allclose(dense(step.transform(network.to_networkx())) < 0, expected < 0)
        rows = np.ix_(range(5), range(5, len(cells)))
        assert_allclose(dense(step.transform(network[rows])), expected[rows])


def test_a_pipeline_reads_a_rectangle_as_its_model_does():
    cells = np.random.default_rng(0).poisson(1, (6, 4))
    pipeline = make_pipeline(Binarize(), ErdosRenyi()).fit(Network(cells, two_mode=True))
    for part in (cells, cells[:4], cells[:2]):  # the square one holds new rows too
        assert pipeline.score(part) == pytest.approx(pipeline[-1].score(part > 0))


@pytest.mark.parametrize("rule", ["max", "min", "sum", "mean"])
def test_symmetrizing_combines_only_the_possible_ties(rule):
    network = awkward("poisson", two_mode=False, directed=True, zeros=0.6)
    cells = dense(network)
    expected = np.full(cells.shape, IMPOSSIBLE)
    for i, j in np.ndindex(cells.shape):
        arcs = [y for y in (cells[i, j], cells[j, i]) if y != IMPOSSIBLE]
        if len(arcs) > (rule == "min"):
            expected[i, j] = getattr(np, rule)(arcs)
    step, rows = Symmetrize(rule), np.ix_(range(5), range(5, 18))
    assert_array_equal(dense(step.fit_transform(network)), expected)
    assert_array_equal(dense(step.transform(network[rows])), expected[rows])
    assert_array_equal(dense(Symmetrize(rule).fit_transform(awkward())), dense(awkward()))


def test_each_mode_is_imputed_from_its_own_nodes():
    people = {"size": [1, None, 3], "age": [30, 40, None], "sex": pd.Categorical(["f", None, "f"])}
    network = Network(np.ones((3, 3)), two_mode=True, node_data=(people, {"size": [None, 50, 70]}))
    step = pickle.loads(pickle.dumps(ImputeNodeData(["size", "age"], strategy="mean").fit(network)))
    data = step.transform(network).node_data
    assert_array_equal(data["size"], [1, 2, 3, 60, 50, 70])
    assert_array_equal(data["age"], [30, 40, 35, *[np.nan] * 3])
    assert ImputeNodeData().fit_transform(network).node_data["sex"].count() == 3
    assert step.transform(network[np.ix_([1, 3], [0, 4])]).node_data["size"].tolist() == [2, 60]


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize(
    ("weights", "project"),
    [
        ("count", nx.bipartite.weighted_projected_graph),
        ("binary", nx.bipartite.projected_graph),
        ("newman", nx.bipartite.collaboration_weighted_projected_graph),
    ],
)
def test_projections_are_those_of_networkx(mode, weights, project):
    network = awkward("poisson", gaps=0, zeros=0)
    step, nodes = Project(mode, weights=weights), network.nodes[network.modes == mode]
    found = pickle.loads(pickle.dumps(step.fit(network))).transform(network)
    assert_allclose(
        found.to_numpy(), nx.to_numpy_array(project(network.to_networkx(), nodes), nodes)
    )
    assert_array_equal(found.to_numpy(), found.to_numpy().T)
    assert found.nodes.equals(nodes)
    assert (found.mode_sizes, found.directed) == (None, False)

    train = np.arange(8, 38)
    rows = step.fit(network[np.ix_(train, train)]).transform(network[np.ix_(range(8), train)])
    assert rows.nodes.equals(network.nodes[:8][network.modes[:8] == mode])
    for node, row in zip(rows.nodes, rows.to_numpy(), strict=True):
        graph, kept = (
            network.to_networkx().subgraph([node, *network.nodes[8:]]),
            [node, *rows.columns],
        )
        assert_allclose(row, nx.to_numpy_array(project(graph, kept), kept)[0, 1:])


@pytest.mark.parametrize("unobserved", ["propagate", "absent"])
def test_a_projection_keeps_what_is_unknown_apart_from_what_cannot_be(unobserved):
    rng = np.random.default_rng(0)
    cells = rng.choice([IMPOSSIBLE, np.nan, 0, 1.5, -2], (30, 4), p=[0.45, 0.05, 0.1, 0.2, 0.2])
    can, ties = cells != IMPOSSIBLE, np.where(np.isfinite(cells), cells, 0)
    zeros = np.argwhere(~can) + np.array([0, 30])
    network = Network(np.where(can, cells, 0), two_mode=True, impossible=zeros)
    has_gap = np.isnan(cells).any(axis=1) & (unobserved == "propagate")
    expected = np.where(has_gap[:, None] | has_gap, np.nan, ties @ ties.T)
    expected[~(can @ can.T) | np.eye(30, dtype=bool)] = IMPOSSIBLE
    step = Project(weights="product", unobserved=unobserved)
    assert_array_equal(dense(step.fit_transform(network)), expected)
    train = np.arange(10, 34)
    rows = step.fit(network[np.ix_(train, train)]).transform(network[np.ix_(range(10), train)])
    assert_array_equal(dense(rows), expected[:10, 10:])


def test_a_projection_keeps_its_own_labels_and_covariates():
    frame = pd.DataFrame([[1, 1], [1, 0], [0, 1]], [1, 2, 3], [1, 2])
    covariates = {"between": np.ones((3, 2)), "all": np.arange(25).reshape(5, 5) % 6}
    attributes = {"age": [7, 8, 9]}, {"fee": [1.5, 2]}
    network = Network(frame, two_mode=True, node_data=attributes, dyad_data=covariates)
    found = Project().fit_transform(network)
    assert found.node_data.to_dict() == {"age": {1: 7, 2: 8, 3: 9}}
    assert list(found.dyad_data) == ["all"]
    assert_array_equal(found.dyad_data["all"], covariates["all"][:3, :3])


def test_a_projection_in_a_pipeline():
    davis, folds = load_davis(), KFold(3, shuffle=True, random_state=0)
    pipeline, cells = make_pipeline(Project(weights="binary"), ErdosRenyi()), davis.to_numpy()
    scores = cross_val_score(pipeline, davis, cv=folds)
    for score, (train, test) in zip(scores, folds.split(cells), strict=True):
        old, new = (cells[np.ix_(x[x < 18], train[train >= 18])] for x in (train, test))
        density = (old @ old.T > 0)[np.triu_indices(len(old), 1)].mean()
        expected = np.log(np.where(new @ old.T > 0, density, 1 - density)).mean()
        assert score == pytest.approx(expected, abs=0.01)  # the model has a weak prior


@pytest.mark.parametrize(
    ("step", "X", "message"),
    [
        (Project(), Dyads(load_davis()), "cannot take Dyads"),
        (Project(), np.zeros((3, 3)), "two_mode=True"),
        (Project(3), load_davis(), "1 or 2"),
        (Project(weights="newman"), awkward(), "unobserved='absent'"),
        (Project(), Network(np.ones((20_000, 1)), two_mode=True), "largest partners"),
    ],
)
def test_what_cannot_be_projected_is_named(step, X, message):
    with pytest.raises(ValueError, match=message):
        step.fit_transform(X)


@KINDS
def test_metrics_count_only_the_observed_ties(two_mode, directed):
    dyads = Dyads(awkward(two_mode=two_mode, directed=directed))
    model, held_out = P1Model().fit(dyads[::2]), dyads[1::2].network
    ties = rectangle(held_out) if two_mode else dense(held_out)
    ties, means = ties[np.isfinite(ties)], model.predict_ties()[np.isfinite(ties)]
    for ours, theirs in [
        (metrics.tie_roc_auc, sklearn_metrics.roc_auc_score),
        (metrics.tie_average_precision, sklearn_metrics.average_precision_score),
        (metrics.tie_neg_mean_squared_error, lambda y, mean: -np.mean((y - mean) ** 2)),
    ]:
        expected = theirs(ties, means.astype(np.float32))
        assert ours(model, held_out) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("hold_out", ["dyads", "nodes"])
def test_comparing_models_of_two_modes(hold_out):
    blocks = StochasticBlockModel((2, 3), n_init=1, random_state=0)
    table = compare_models({"flat": ErdosRenyi(), "blocks": blocks}, awkward(), hold_out=hold_out)
    ties = rectangle(awkward())
    density = ties[np.isfinite(ties)].mean()
    entropy = density * np.log(density) + (1 - density) * np.log(1 - density)
    assert table.index.tolist() == ["blocks", "flat"]
    assert table.loc["flat", "score"] == pytest.approx(entropy, abs=0.02)


def test_no_fold_of_nodes_loses_a_small_mode():
    for n_rows in range(20, 30):
        network = Network(np.arange(2 * n_rows).reshape(-1, 2) % 3 > 0, two_mode=True)
        table = compare_models({"flat": ErdosRenyi()}, network, cv=2, hold_out="nodes")
        assert table.loc["flat", "error"] == ""


@pytest.mark.slow
def test_a_search_finds_the_pair_of_counts():
    network = make_blockmodel(([30, 30], [20] * 3), MEANS, two_mode=True, random_state=0)
    grid = {"n_blocks": sorted(itertools.product(range(1, 5), repeat=2), key=sum)}
    search = GridSearchCV(StochasticBlockModel(random_state=0), grid, refit=one_standard_error)
    assert search.fit(Dyads(network)).best_params_ == {"n_blocks": (2, 3)}


def assert_bins_hold(counts, values):
    counts = counts.drop("maximum", errors="ignore")
    lows = [int(label.lstrip("≥ ").split()[0]) for label in counts.index]
    assert_array_equal(counts, np.histogram(values, [*lows, np.inf])[0])
    assert counts.sum() == len(values)


@pytest.mark.parametrize("is_wide", [False, True])
def test_the_statistics_of_two_modes(is_wide):
    network = awkward("poisson")
    if is_wide:  # so that the counts of shared partners are binned
        theta = np.random.default_rng(0).lognormal(0, 1, 312)
        network = make_blockmodel(
            ([12], [300]),
            [[0.5]],
            two_mode=True,
            family="poisson",
            propensities=theta,
            random_state=0,
        )
    model = StochasticBlockModel(1, degree_corrected=True).fit(network)
    observed = goodness_of_fit(model, n_samples=2, random_state=0)["observed"]
    for mode in (1, 2):
        ties = np.nan_to_num(rectangle(network, mode), neginf=0)
        shared = ((ties > 0) @ (ties.T > 0).astype(int))[np.triu_indices(len(ties), 1)]
        assert_bins_hold(observed[f"mode{mode}_degree"], (ties > 0).sum(axis=1))
        assert_bins_hold(observed[f"mode{mode}_strength"], ties.sum(axis=1))
        assert_bins_hold(observed[f"mode{mode}_shared_partners"], shared)
        assert observed["four_cycles", "count"] == (shared * (shared - 1) // 2).sum()


def test_goodness_of_fit_tells_a_wrong_model_of_two_modes():
    network = make_blockmodel(([20, 20], [10] * 3), MEANS, two_mode=True, random_state=0)
    flat, right = (
        goodness_of_fit(model.fit(network), n_samples=60, random_state=0)["joint_p_value"]
        for model in (ErdosRenyi(), StochasticBlockModel(blocks="block"))
    )
    assert flat["mode2_shared_partners"].max() < 0.02 < right.min()
    davis = ErdosRenyi().fit(load_davis())
    cycles = nx.simple_cycles(load_davis().to_networkx(), length_bound=4)
    table = goodness_of_fit(davis, statistics=["four_cycles", "geodesic"], n_samples=2)
    assert table.loc[("four_cycles", "count"), "observed"] == len(list(cycles))
    for name, nearest in [("triad_census", "four_cycles"), ("degree", "mode1_degree")]:
        with pytest.raises(ValueError, match=nearest):
            goodness_of_fit(davis, statistics=name)


@KINDS
def test_draws_have_the_masks_of_the_data(two_mode, directed):
    network = awkward(two_mode=two_mode, directed=directed)
    cells, model = dense(network), ErdosRenyi().fit(network)

    def has_masks(draw):
        return np.array_equal(dense(draw).clip(max=0), cells.clip(max=0), equal_nan=True)

    table = goodness_of_fit(model, statistics=["edges", has_masks], n_samples=100, random_state=0)
    assert table.loc["has_masks", "mean"].item() == 1
    assert table.loc["edges", "mean"].item() == pytest.approx(network.n_ties, rel=0.03)
    assert goodness_of_fit(model, n_samples=2)["observed"].notna().all()
    error = bootstrap(model, lambda fit: fit.mean_, random_state=0)["std_error"].item()
    density = network.n_ties / network.n_observed
    assert error == pytest.approx(np.sqrt(density * (1 - density) / network.n_observed), rel=0.15)


def test_triangles_where_every_reverse_tie_is_impossible():
    cells = np.triu(np.random.default_rng(0).poisson(1, (12, 12)), 1)
    network = Network(cells, directed=True, impossible=np.argwhere(np.tri(12, k=-1)))
    table = goodness_of_fit(ErdosRenyi().fit(network), statistics="triangles", n_samples=2)
    triangles = sum(nx.triangles(nx.from_numpy_array(cells)).values()) // 3
    assert table.loc[("triangles", "> 0"), "observed"] == triangles > 0


def test_the_bootstrap_keeps_each_modes_blocks():
    network = make_blockmodel(([30, 30], [20] * 3), MEANS, two_mode=True, random_state=0)
    model = StochasticBlockModel((2, 3), n_init=1, random_state=0).fit(network)
    table = bootstrap(model, lambda fit: fit.block_matrix_, n_samples=40, random_state=0)
    means = model.block_matrix_.ravel()
    assert_allclose(table["std_error"], np.sqrt(means * (1 - means) / 600), rtol=0.4)


def test_the_likelihood_ratio_of_two_modes():
    network = awkward()
    models = ErdosRenyi(), StochasticBlockModel(blocks="block")
    ties, blocks = rectangle(network), network.node_data["block"].to_numpy()
    cells = np.add.outer(10 * blocks[network.modes == 1], blocks[network.modes == 2])
    table = pd.crosstab(cells[np.isfinite(ties)], ties[np.isfinite(ties)]).to_numpy()
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    test = likelihood_ratio_test(*models, network, n_samples=19, random_state=0)
    deviance = 2 * (table[table > 0] @ np.log((table / expected)[table > 0]))
    assert test.statistic == pytest.approx(deviance, rel=0.02)  # the models have a weak prior
    assert (test.degrees_of_freedom, test.p_value) == (5, 0.05)
    fitted = ErdosRenyi().fit(network)
    for other in (Network(network, two_mode=False), awkward(zeros=0)):
        with pytest.raises(ValueError, match="other modes or structural zeros"):
            likelihood_ratio_test(fitted, models[1], other)


def test_residual_structure_between_two_modes():
    network = awkward()
    baseline, blocks = P1Model().fit(network), network.node_data["block"].to_numpy()
    left, top = blocks[network.modes == 1], blocks[network.modes == 2] - 2
    ties, means = rectangle(network), baseline.predict_ties()
    cells = [np.isfinite(ties) & np.outer(left == a, top == b) for a in range(2) for b in range(3)]
    expected = [[at.sum(), ties[at].mean(), means[at].mean()] for at in cells]
    for labels in ("block", blocks, (left, top)):
        found = residual_structure(network, labels, baseline)
        assert_allclose(found.blocks[["n_dyads", "observed", "expected"]], expected)
    assert {"degree, mode 1", "degree, mode 2"} <= set(found.alignment.index)
    # Structural zeros of the fit are no dyads, though X does not repeat them.
    found = residual_structure(awkward(zeros=0), network.node_data["block"], baseline)
    assert_allclose(found.blocks[["n_dyads", "observed", "expected"]], expected)
