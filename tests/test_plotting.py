"""Each figure holds the numbers that it was given, and renders labels as text."""

import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV

from sknetmodels import (
    Dyads,
    ErdosRenyi,
    LatentSpaceModel,
    Network,
    P1Model,
    P2Model,
    StochasticBlockModel,
    plotting,
)
from sknetmodels.datasets import load_davis, make_blockmodel
from sknetmodels.diagnostics import goodness_of_fit
from sknetmodels.model_selection import compare_models

from .helpers import make_model, make_network, with_gaps
from .test_two_mode_tools import IMPOSSIBLE, awkward, dense

matplotlib.use("Agg")
MARKUP = r"$\nonsense{^^$"  # which mathtext could not draw
_PLAIN = with_gaps(make_network("p1", True))
NETWORK = Network(
    _PLAIN.to_numpy(),
    nodes=[f"{MARKUP}{k}" for k in range(22)],
    node_data={"side": [f"_{MARKUP}", "b"] * 11},
)


@pytest.fixture(autouse=True)
def _render_and_close():
    yield
    try:
        for number in plt.get_fignums():
            plt.figure(number).canvas.draw()
    finally:
        plt.close("all")


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def test_the_adjacency_matrix_is_ordered_by_block():
    ax = plt.subplots()[1]
    assert plotting.plot_adjacency(NETWORK, "side", ax=ax) is ax
    order = NETWORK.nodes.get_indexer(ticks(ax.yaxis))
    assert (order[:11] % 2 == 0).all()
    exact = NETWORK.to_numpy()[np.ix_(order, order)] + np.diag([np.nan] * 22)
    assert_array_equal(ax.images[0].get_array().filled(np.nan), exact)


def test_large_networks_are_pooled_and_sampled():
    network = make_blockmodel([2000, 1000], [[0.01, 0.001], [0.001, 0.03]], random_state=0)
    model = StochasticBlockModel(blocks="block").fit(network)
    pixels = plotting.plot_adjacency(model).images[0].get_array()
    assert_allclose([pixels[:100, :100].mean(), pixels[100:, 100:].mean()], [0.01, 0.03], rtol=0.05)
    ax = plotting.plot_network(model)
    assert [len(ax.collections[0].get_segments()), len(ax.collections[1].get_offsets())] == [
        10_000,
        3000,
    ]


def test_blocks_and_positions():
    model = StochasticBlockModel(blocks="side").fit(NETWORK)
    assert_array_equal(plotting.plot_block_matrix(model).images[0].get_array(), model.block_matrix_)
    legend = plotting.plot_network(model).get_legend()
    assert [entry.get_text() for entry in legend.get_texts()] == model.block_names_
    for n_dimensions in (1, 3):
        model = LatentSpaceModel(n_dimensions, method="map", random_state=0).fit(NETWORK)
        points = plotting.plot_network(model).collections[0].get_offsets()
        assert_allclose(points[:, 0], model.positions_[:, 0])


def test_positions_follow_their_labels():
    layout = {node: (k, -k) for k, node in reversed(list(enumerate(NETWORK.nodes)))}
    points = plotting.plot_network(NETWORK, positions=layout).collections[0].get_offsets()
    assert_array_equal(points[:, 0], range(22))


def test_scores():
    grid = {"prior_strength": [0.01, 1, 100], "reciprocity": [None, "constant"]}
    search = GridSearchCV(P1Model(), grid, cv=2).fit(Dyads(NETWORK))
    ax, scores = plotting.plot_selection(search), search.cv_results_["mean_test_score"]
    assert_allclose(ax.containers[1][0].get_ydata().astype(float), scores[1::2])
    assert ax.lines[-1].get_ydata() == [search.best_score_]
    assert ticks(plotting.plot_selection(search, "reciprocity").xaxis) == ["None", "constant"]
    table = compare_models({MARKUP: ErdosRenyi(), "p1": P1Model(), "bad": P1Model("x")}, NETWORK)
    ax = plotting.plot_leaderboard(table)
    assert ticks(ax.yaxis) == [*table.index[:2], "bad (failed)"]
    assert_allclose(ax.lines[1].get_xdata(), table["difference"])


def test_one_fit():
    model = P2Model("nodefactor('side', levels=1)", effective_size=10, random_state=0).fit(NETWORK)
    assert_allclose(plotting.plot_coefficients(model).lines[1].get_xdata(), model.coef_)
    table = model.summary().head(2).copy()
    table.iloc[0, [0, 2, 3]] = -np.inf, -np.inf, np.inf
    assert np.isfinite(plotting.plot_coefficients(table).get_xlim()).all()
    axes = plotting.plot_traces(model, ["density", f"sender[{MARKUP}3]"])
    assert_array_equal(axes[1].lines[1].get_ydata(), model.draws_["sender"][1, :, 3])
    table = goodness_of_fit(
        model, statistics={MARKUP: "in_degree", "b": "triad_census"}, n_samples=9, random_state=0
    )
    axes = plotting.plot_goodness_of_fit(table, ax=plt.subplots(1, 2)[1])
    assert_allclose(axes[0].collections[1].get_offsets()[:, 1], table.loc[MARKUP, "observed"])
    with pytest.raises(ValueError, match="2 panels"):
        plotting.plot_goodness_of_fit(table, ax=axes[0])


def test_errors_name_the_cause(monkeypatch):
    model = ErdosRenyi().fit(NETWORK)
    with pytest.raises(TypeError, match="no block matrix"):
        plotting.plot_block_matrix(model)
    with pytest.raises(ValueError, match="keeps no draws"):
        plotting.plot_traces(model)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        plotting.plot_adjacency(NETWORK)


def test_traces_of_an_ergm_are_its_sampled_statistics():
    model = make_model("ergm-gwesp").fit(make_network("ergm-gwesp", directed=False))
    axes = plotting.plot_traces(model)
    assert_array_equal(axes[1].lines[0].get_ydata(), model.sampled_statistics_.iloc[:, 1])


@pytest.mark.parametrize("two_mode", [True, False])
def test_impossible_cells_are_apart_from_unobserved_ones(two_mode):
    network = awkward("poisson", two_mode)
    ax = plotting.plot_adjacency(network, "block")
    labels = [list(map(int, ticks(axis))) for axis in (ax.yaxis, ax.xaxis)]
    rows, columns = map(network.nodes.get_indexer, labels)
    cells, (ties, zeros) = dense(network)[np.ix_(rows, columns)], (x.get_array() for x in ax.images)
    assert cells.shape == (network.mode_sizes or network.shape)
    assert_array_equal(ties.filled(np.nan), np.where(cells == IMPOSSIBLE, np.nan, cells))
    assert_array_equal(~zeros.mask, cells == IMPOSSIBLE)
    for side in (rows, columns):
        assert network.node_data["block"].iloc[side].is_monotonic_increasing
    assert [x.get_text() for x in ax.get_legend().get_texts()] == ["impossible", "unobserved"]


def test_only_the_long_side_of_two_modes_is_pooled():
    network = make_blockmodel(([300, 300], [3]), [[1], [0]], two_mode=True)
    shown = plotting.plot_adjacency(network, "block").images[0].get_array()
    assert_array_equal(shown, np.repeat([[1] * 3, [0] * 3], 75, axis=0))


def test_the_block_matrix_and_the_search_of_two_modes():
    grid = {"n_blocks": [(1, 1), (2, 1), (1, 3), (2, 3)]}
    search = GridSearchCV(StochasticBlockModel(n_init=1, random_state=0), grid, cv=2)
    ax = plotting.plot_selection(search.fit(Dyads(awkward())), "n_blocks")
    lines = [bars.lines[0].get_xydata() for bars in ax.containers]
    assert_allclose(np.vstack(lines), np.c_[[1, 2, 1, 2], search.cv_results_["mean_test_score"]])
    model = StochasticBlockModel(blocks="block").fit(awkward())
    ax = plotting.plot_block_matrix(model)
    assert_array_equal(ax.images[0].get_array(), model.block_matrix_)
    assert (ticks(ax.yaxis), ticks(ax.xaxis)) == (["0", "1"], ["2", "3", "4"])


def test_two_modes_have_their_own_markers_and_columns():
    davis = Network(load_davis(), node_data=({"side": [0, 1] * 9}, None))
    *_, women, events = plotting.plot_network(davis, "side", layout="columns").collections
    assert [set(x.get_offsets()[:, 0]) for x in (women, events)] == [{0}, {1}]
    assert women.get_offsets()[::2, 1].min() > women.get_offsets()[1::2, 1].max()
    *_, women, events = plotting.plot_network(davis).collections
    assert (len(women.get_offsets()), len(events.get_offsets())) == (18, 14)
    assert len(women.get_paths()[0]) != len(events.get_paths()[0])
    with pytest.raises(ValueError, match="needs two modes"):
        plotting.plot_network(NETWORK, layout="columns")


def test_calibration_lies_on_the_diagonal_only_for_a_true_model():
    def drawn(means, seed):
        return make_blockmodel([150] * 2, means, random_state=seed)

    truth = np.array([[0.8, 0.004], [0.004, 0.3]])
    model = StochasticBlockModel(blocks="block").fit(drawn(truth, 0))
    for means in (truth, truth / 2):
        ax = plotting.plot_calibration(model, drawn(means, 1), n_bins=100)
        predicted, shares = ax.lines[0].get_data()
        bars = np.array(ax.collections[0].get_segments())[..., 1]
        assert_allclose(predicted, np.unique(model.block_matrix_.round(12)))
        assert_allclose(shares, np.unique(means), rtol=0.25, atol=0)
        assert ((bars[:, 0] < np.unique(means)) & (np.unique(means) < bars[:, 1])).all()
        assert ax.get_xscale() == "log"
    ax = plotting.plot_calibration(model, model.network_, n_bins=1)
    test = stats.binomtest(model.network_.n_ties, model.network_.n_observed)
    assert_allclose(ax.collections[0].get_segments()[0][:, 1], test.proportion_ci())
    counts = make_network("blocks-poisson", False)
    with pytest.raises(ValueError, match="binary ties"):
        plotting.plot_calibration(ErdosRenyi().fit(counts), counts)
