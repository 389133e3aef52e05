"""Rounding is no asymmetry, and one triangle may stand for a whole matrix."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sknetmodels import ErdosRenyi, Network, terms

CONTAINERS = [np.array, sparse.csr_array, pd.DataFrame]
UPPER = np.triu(np.random.default_rng(0).normal(size=(8, 8)), 1)
WHOLE = UPPER + UPPER.T


def rounded(kind, scale=1):
    """Return a matrix whose triangles are one unit in the last place apart."""
    matrix = (scale * WHOLE).astype(kind)
    return np.where(UPPER != 0, np.nextafter(matrix, kind(np.inf)), matrix)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    "matrix",
    [rounded(np.float32), rounded(np.float32, 1e-9), rounded(np.float32, 1e9), rounded(np.float16)],
)
def test_rounding_is_no_asymmetry(container, matrix):
    for given in (matrix.astype(np.float32), matrix.astype(float)):
        network = Network(container(given), dyad_data={"x": container(given)})
        assert not network.directed
        assert (network.adjacency != network.adjacency.T).nnz == 0
        found = terms.statistics(network, "edgecov('x')").item()
        assert_allclose(found, (np.triu(matrix).astype(float) ** 2).sum())


@pytest.mark.parametrize("kind", [np.float32, float])
def test_real_asymmetry_is_kept(kind):
    counts = 1e7 * (1 - np.eye(8))
    for matrix, step in ((WHOLE, 1e-4), (1e-9 * WHOLE, 1e-12), (counts, 1), (counts / 1e5, 0.25)):
        changed = matrix.copy()
        changed[6, 7] += step
        assert Network(changed.astype(kind)).directed


def test_near_symmetry_without_evidence_of_rounding_is_named():
    matrix = rounded(np.float32).astype(float) / 3
    with pytest.warns(UserWarning, match="directed=False"):
        assert Network(matrix).directed
    assert not Network(matrix, directed=False).directed


def test_an_edge_list_in_single_precision_agrees_with_itself():
    rows = Network(rounded(np.float32), directed=True).to_edgelist()
    assert Network.from_edgelist(rows, directed=False).n_ties == 28


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("blank", [0, np.nan])
@pytest.mark.parametrize("side", [np.array, np.transpose])
def test_a_triangle_stands_for_both(container, blank, side):
    triangle = container(side(np.where(UPPER.T != 0, blank, UPPER)))
    network = Network(triangle, directed=False, dyad_data={"x": triangle})
    assert_array_equal(network.to_numpy(), WHOLE)
    assert_array_equal(sparse.csr_array(network.dyad_data["x"]).toarray(), WHOLE)
    model = ErdosRenyi().fit(WHOLE)
    assert model.score(triangle) == model.score(WHOLE)


def test_a_labelled_triangle_is_completed_before_it_is_reordered():
    frame, order = pd.DataFrame(UPPER, list("abcdefgh"), list("abcdefgh")), list("hbcdefga")
    network = Network(frame, directed=False, nodes=order, dyad_data={"x": frame})
    assert_array_equal(network.to_numpy(), (frame + frame.T).loc[order, order])
    assert_array_equal(network.dyad_data["x"], network.to_numpy())


def test_a_triangle_of_undeclared_direction():
    assert not Network(np.where(UPPER.T != 0, np.nan, UPPER)).directed
    with pytest.warns(UserWarning, match="one side of its diagonal"):
        assert Network(UPPER).directed
    assert Network(UPPER, directed=True).n_ties == 28
    assert Network(UPPER != 0).directed  # a ranking
