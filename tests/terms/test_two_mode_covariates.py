"""Covariates of pairs, between two modes and around structural zeros."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sknetmodels import Network, terms
from sknetmodels.terms import Design, Gaps, Statistics

MODES = np.array([2, 1, 1, 2, 1, 2, 2, 1, 1])
FIRST, SECOND = np.flatnonzero(MODES == 1), np.flatnonzero(MODES == 2)
NODES = pd.DataFrame(
    {
        "mode": MODES,
        "age": [None, 30, 41, None, 25, None, None, 52, 33],
        "fee": [5, None, None, 2, None, 9, 4, None, None],
        "size": pd.Categorical([None, *"SL", None, "M", None, None, *"SL"], list("SML")),
        "group": list("xbayaxyba"),
    }
)
FORMULA = "b1cov('age') + b2cov('fee') + b1factor('size') + b2factor('group') + nodemix('group')"


def network_of(nodes=NODES, **settings):
    ties = np.outer(MODES == 1, MODES == 2) * (np.random.default_rng(0).random((9, 9)) < 0.5)
    return Network(1.0 * (ties | ties.T), node_data=nodes, two_mode="mode", **settings)


def truth(i, j, nodes=NODES):
    a, b = nodes.iloc[i], nodes.iloc[j]
    mixed = [a.group + b.group == cell for cell in ("bx", "ay", "by")]
    return [a.age, b.fee, a["size"] == "M", a["size"] == "L", b.group == "y", *mixed]


def raw(design, rows, columns):
    return design.values(np.array(rows), np.array(columns)).T * design.scales + design.centres


def test_each_term_reads_its_own_mode():
    design = Design.read(FORMULA, network_of(), "covariates", symmetric=True)
    assert design.names[2:6] == [
        *("b1factor.size.M", "b1factor.size.L", "b2factor.group.y", "mix.group.b.x")
    ]
    pairs = np.array([(i, j) for i in FIRST for j in SECOND])
    expected = np.array([truth(*pair) for pair in pairs], dtype=float)
    assert_allclose(raw(design, *pairs.T), expected, atol=1e-12)
    assert_allclose(design.centres[:2], expected[:, :2].mean(axis=0))
    assert_allclose(design.scales[:2], expected[:, :2].std(axis=0))
    everywhere = design.values(*np.indices((9, 9)))
    assert np.isfinite(everywhere).all()
    assert_allclose(everywhere, everywhere.transpose(0, 2, 1))
    assert not Gaps(design.readings, network_of())


def test_new_nodes_of_either_mode_and_changed_covariates():
    train, test = np.arange(2, 9), np.array([0, 1])
    fitted = network_of()[np.ix_(train, train)]
    design = Design.read(FORMULA, fitted, "covariates")
    extended = design._with_new_nodes(network_of()[np.ix_(test, train)])
    assert_allclose(raw(extended, [7, 8], [0, 1]), [truth(2, 0), truth(1, 3)], atol=1e-12)
    assert extended.context.modes.tolist() == MODES[[*train, *test]].tolist()
    # A node of mode 2 needs none of the attributes of mode 1.
    bare = network_of(NODES.drop(columns=["age", "size"]))
    alone = design._with_new_nodes(bare[np.ix_([0], train)])
    assert_allclose(raw(alone, [7], [0]), [truth(2, 0)], atol=1e-12)
    with pytest.raises(ValueError, match="'age' has missing values"):
        design._with_new_nodes(bare[np.ix_([1], train)])

    older = NODES.assign(age=NODES.age + 7, group=list("ybbxaxyba"))
    changed = design._with_covariates(network_of(older)[np.ix_(train, train)])
    assert_allclose(raw(changed, [0], [1]), [truth(2, 3, older)], atol=1e-12)


def test_a_gap_counts_only_on_the_mode_that_is_read():
    nodes = NODES.assign(age=NODES.age.mask(NODES.index == 2))
    with pytest.raises(ValueError, match="'age' has missing values, at 2,"):
        Design.read("b1cov('age')", network_of(nodes), "covariates")
    network = network_of(nodes, missing=[(2, j) for j in SECOND])
    gaps = Gaps(Design.read("b1cov('age')", network, "covariates").readings, network)
    assert set(zip(*gaps.cells(), strict=True)) == {p for j in SECOND for p in [(2, j), (j, 2)]}
    for formula in ("nodecov('age')", "b2cov('age')"):
        with pytest.raises(ValueError, match=r"'age' is empty on mode 2.* b1cov"):
            Design.read(formula, network, "covariates")


def log_of_cell(graph, i, j, y, data, out):
    out[0] += y * np.log(data[4 * i + j])


def test_what_lies_at_an_impossible_tie_is_never_read():
    km = np.arange(16.0).reshape(4, 4)
    km[0, 1] = 0

    class log_km(terms.Term):
        depends_on = "tie"

        def build(self, context):
            return Statistics(["log_km"], log_of_cell, km, reads="value")

    possible = ~np.eye(4, dtype=bool) & (km > 0)
    for junk in (np.nan, np.inf, 1e9):
        data = {"km": np.where(possible, km, junk)}
        network = Network(np.zeros((4, 4)), directed=True, impossible=[(0, 1)], dyad_data=data)
        design = Design.read(["edgecov('km')", log_km()], network, "covariates")
        assert_allclose(design.centres, [km[possible].mean(), np.log(km[possible]).mean()])
        assert np.isfinite(design.values(*np.indices((4, 4)))).all()
        assert not Gaps(design.readings, network)
        assert design.context.n_variables == 11


def test_a_long_and_thin_network_is_not_visited_as_a_square():
    size = 200_000
    data = {"x": np.arange(size) % 7}, {"z": [1.0, 2.0, 6.0]}
    network = Network(sparse.csr_array((size, 3)), two_mode=True, node_data=data)
    design = Design.read("b1cov('x') + b2cov('z')", network, "covariates")
    assert_allclose(design.centres, [data[0]["x"].mean(), 3])


@pytest.mark.parametrize(
    ("formula", "nearest"),
    [
        ("nodeocov('age')", "b1cov"),
        ("mutual", "cycle"),
        ("dgwesp", "gwb1dsp"),
        ("ttriple", "cycle"),
    ],
)
def test_a_term_of_one_mode_names_its_counterpart(formula, nearest):
    with pytest.raises(ValueError, match=f"no meaning on a two-mode network.* Use {nearest}"):
        terms.statistics(network_of(), formula)


def test_a_term_of_two_modes_names_its_counterpart():
    with pytest.raises(ValueError, match=r"only for two-mode networks.* Use nodefactor"):
        terms.statistics(Network(network_of(), two_mode=False), "b2factor('group')")
