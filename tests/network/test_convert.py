"""How a fitted model reads what it is later given."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sknetmodels import ErdosRenyi, Network
from sknetmodels.network import NewNodes, read_against, read_network_and_origin

from ..helpers import make_network

EVEN, ODD = np.arange(0, 22, 2), np.arange(1, 22, 2)


def reader(fitted):
    """Return what tells the type and the ties that a model fitted to this would see."""
    network, origin = read_network_and_origin(fitted)

    def read(X):
        ties = read_against(X, network, origin, "Model")
        return type(ties), ties.to_numpy().tolist()

    return read


def halves(directed):
    network = make_network("blocks-bernoulli", directed)
    fitted = network[np.ix_(EVEN, EVEN)]
    return reader(fitted.to_numpy()), reader(fitted), network[np.ix_(ODD, EVEN)]


@pytest.mark.parametrize("directed", [False, True])
def test_square_rows_that_cannot_be_the_fitted_nodes_are_new(directed):
    read, _, rows = halves(directed)
    assert rows.to_numpy().diagonal().any()
    assert read(rows.to_numpy()) == (NewNodes, rows.to_numpy().tolist())


def test_square_rows_that_could_be_either_warn():
    read, _, rows = halves(True)
    hollow = rows.to_numpy() * (1 - np.eye(11))
    with pytest.warns(UserWarning, match="Wrap the data in Network"):
        assert read(hollow) == (Network, hollow.tolist())


def test_columns_in_another_order_are_no_self_loops():
    frame = pd.DataFrame(np.ones((3, 3)) - np.eye(3), [*"abc"], [*"abc"]).iloc[:, ::-1]
    assert not read_network_and_origin(frame)[1].had_loops


def test_infinite_ties_on_the_diagonal_of_new_rows_are_refused():
    read, _, rows = halves(False)
    ties = rows.to_numpy()
    ties[0, 0] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        read(ties)


def test_labelled_rows_are_aligned():
    _, read, rows = halves(True)
    frame = pd.DataFrame(rows.to_numpy(), rows.nodes, rows.columns).iloc[:, ::-1]
    assert read(frame) == (NewNodes, rows.to_numpy().tolist())
    with pytest.raises(ValueError, match=r"no column for the fitted node\(s\) 20"):
        read(frame.iloc[:, 1:])


def test_other_nodes_or_another_direction_are_refused():
    model = ErdosRenyi().fit(nx.path_graph("abc"))
    with pytest.raises(ValueError, match="missing 'c'; unknown 'd'"):
        model.score(nx.path_graph("abd"))
    with pytest.raises(ValueError, match="X is directed"):
        model.score(nx.path_graph("abc", nx.DiGraph))


def test_default_row_numbers_do_not_name_fitted_nodes():
    ties = make_network("blocks-bernoulli", True).to_numpy()
    read, rows = reader(ties[:15, :15]), ties[15:, :15]
    assert read(pd.DataFrame(rows)) == (NewNodes, rows.tolist())
    assert read(pd.DataFrame(rows).iloc[:, ::-1]) == (NewNodes, rows.tolist())
    named = ErdosRenyi().fit(nx.path_graph("abc"))
    with pytest.raises(ValueError, match="Give it an index"):
        named.score(pd.DataFrame(np.zeros((3, 3)), columns=list("cab")))
