"""How a fitted model reads what it is later given."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sknetmodels import ErdosRenyi, Network, StochasticBlockModel
from sknetmodels.network import read_network_and_origin

from ..helpers import make_network

EVEN, ODD = np.arange(0, 22, 2), np.arange(1, 22, 2)


def halves(directed):
    network = make_network("blocks-bernoulli", directed)
    model = StochasticBlockModel(random_state=0).fit(network.to_numpy()[np.ix_(EVEN, EVEN)])
    twin = StochasticBlockModel(random_state=0).fit(network[np.ix_(EVEN, EVEN)])
    return model, twin, network[np.ix_(ODD, EVEN)]


@pytest.mark.parametrize("directed", [False, True])
def test_square_rows_that_cannot_be_the_fitted_nodes_are_new(directed):
    model, twin, rows = halves(directed)
    assert rows.to_numpy().diagonal().any()
    assert model.score(rows.to_numpy()) == twin.score(rows)


def test_square_rows_that_could_be_either_warn():
    model, _, rows = halves(True)
    hollow = rows.to_numpy() * (1 - np.eye(11))
    with pytest.warns(UserWarning, match="Wrap the data in Network"):
        assert model.score(hollow) == model.score(Network(hollow))


def test_columns_in_another_order_are_no_self_loops():
    frame = pd.DataFrame(np.ones((3, 3)) - np.eye(3), [*"abc"], [*"abc"]).iloc[:, ::-1]
    assert not read_network_and_origin(frame)[1].had_loops


def test_infinite_ties_on_the_diagonal_of_new_rows_are_refused():
    model, _, rows = halves(False)
    ties = rows.to_numpy()
    ties[0, 0] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        model.score(ties)


def test_labelled_rows_are_aligned():
    _, twin, rows = halves(True)
    frame = pd.DataFrame(rows.to_numpy(), rows.nodes, rows.columns).iloc[:, ::-1]
    assert twin.score(frame) == twin.score(rows)
    with pytest.raises(ValueError, match=r"no column for the fitted node\(s\) 20"):
        twin.score(frame.iloc[:, 1:])


def test_other_nodes_or_another_direction_are_refused():
    model = ErdosRenyi().fit(nx.path_graph("abc"))
    with pytest.raises(ValueError, match="missing 'c'; unknown 'd'"):
        model.score(nx.path_graph("abd"))
    with pytest.raises(ValueError, match="X is directed"):
        model.score(nx.path_graph("abc", nx.DiGraph))


def test_default_row_numbers_do_not_name_fitted_nodes():
    ties = make_network("blocks-bernoulli", True).to_numpy()
    model, rows = StochasticBlockModel(random_state=0).fit(ties[:15, :15]), ties[15:, :15]
    assert model.score(pd.DataFrame(rows)) == model.score(rows)
    assert model.score(pd.DataFrame(rows).iloc[:, ::-1]) == model.score(rows)
    named = ErdosRenyi().fit(nx.path_graph("abc"))
    with pytest.raises(ValueError, match="Give it an index"):
        named.score(pd.DataFrame(np.zeros((3, 3)), columns=list("cab")))
