"""Tables of every library: ids, columns by name, and labels that are numbers or text."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sknetmodels import Dyads, Network, P1Model
from sknetmodels.preprocessing import Binarize

NAN = np.nan
TIES = np.array([[0, 2, 0, 1], [1, 0, 4, 0], [0, 3, 0, 0], [5, 0, 1, 0.0]])
AGES, SHUFFLE = np.array([30, 40, 50, 60]), [2, 0, 3, 1]
LABELS = [list("cadb"), [107, 5, 31, 12], [0, 1, 2, 3], [1, 2, 3, 4], [3, 1, 0, 2]]


@pytest.fixture(params=["pandas", "polars", "lazy", "pyarrow", "structured"])
def table(request):
    """Return the constructor of a table from a dict of columns."""
    if request.param == "pandas":
        return pd.DataFrame
    if request.param == "structured":
        return lambda columns: pd.DataFrame(columns).to_records(index=False)
    if request.param == "pyarrow":
        return pytest.importorskip("pyarrow").table
    polars = pytest.importorskip("polars")
    return polars.LazyFrame if request.param == "lazy" else polars.DataFrame


def edges(labels, names=("source", "target", "weight")):
    rows, columns = TIES.nonzero()
    parts = np.array(labels)[rows].tolist(), np.array(labels)[columns].tolist(), TIES[rows, columns]
    return dict(zip(names, parts, strict=True))


def people(labels, name):
    return {"age": AGES[SHUFFLE], name: [labels[k] for k in SHUFFLE]}


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("name", ["node", "Pupil ID"])
def test_node_tables_are_joined_by_their_ids(table, labels, name):
    given = table(people(labels, name))
    assert_array_equal(Network(TIES, nodes=labels, node_data=given).node_data["age"], AGES)
    network = Network.from_edgelist(table(edges(labels)), directed=True, node_data=given)
    assert list(network.nodes) == [labels[k] for k in SHUFFLE]
    assert_array_equal(Network(network, nodes=labels).to_numpy(), TIES)
    assert_array_equal(Network(network, nodes=labels).node_data["age"], AGES)


@pytest.mark.parametrize("labels", LABELS[:2])
def test_labels_that_no_attribute_has_by_chance_are_ids_under_any_name(labels):
    columns = dict(reversed(people(labels, "who").items()))
    for given in (columns, pd.DataFrame(columns), pd.DataFrame(columns).sort_values("age")):
        network = Dyads(TIES, nodes=labels, node_data=given).network
        assert_array_equal(network.node_data["age"], AGES)


def test_a_column_of_partners_is_not_taken_for_ids():
    given = pd.DataFrame({"age": AGES, "spouse": list("acbd")})
    with pytest.warns(UserWarning, match="'spouse'.*keeps the rows' order"):
        assert_array_equal(Network(TIES, nodes=LABELS[0], node_data=given).node_data, given)


def test_row_numbers_left_by_sorting_yield_to_ids():
    given = pd.DataFrame(people(LABELS[2], "id")).sort_values("age", ascending=False)
    assert_array_equal(Network(TIES, node_data=given).node_data["age"], AGES)


def test_a_rank_is_not_taken_for_ids_and_the_doubt_is_named():
    given = pd.DataFrame({"rank": SHUFFLE, "age": AGES})
    with pytest.warns(UserWarning, match="'rank'.*set_index"):
        assert_array_equal(Network(TIES, node_data=given).node_data, given)
    assert_array_equal(Network(TIES, node_data=given.rename_axis("node")).node_data, given)
    assert_array_equal(Network(TIES, node_data=given.assign(id=range(4))).node_data["age"], AGES)
    with pytest.warns(UserWarning, match="'who'.*joins the rows by it"):
        network = Network(TIES, node_data=pd.DataFrame({"who": SHUFFLE, "age": AGES[SHUFFLE]}))
    assert_array_equal(network.node_data["age"], AGES)


def test_doubtful_ids_are_refused():
    labels = LABELS[0]
    both = pd.DataFrame({"who": labels, "boss_id": labels[::-1]})
    assert_array_equal(Network(TIES, nodes=labels, node_data=both).node_data, both)
    both = both.iloc[SHUFFLE].reset_index(drop=True)
    assert Network(TIES, nodes=labels, node_data=both).node_data["who"].tolist() == labels
    with pytest.raises(ValueError, match="disagree"):
        Network(TIES, nodes=labels, node_data=both.rename(columns={"boss_id": "whom"}))
    with pytest.raises(ValueError, match="missing 'd'; unknown 'x'"):
        Network(TIES, nodes=labels, node_data=pd.DataFrame({"name": list("abcx")}))
    with pytest.raises(ValueError, match="duplicate"):
        Network(TIES, nodes=labels, node_data=pd.DataFrame({"name": list("abcc")}))
    with pytest.warns(UserWarning, match="counts from 1"):
        Network(TIES, node_data=pd.DataFrame(people(LABELS[3], "id")))


@pytest.mark.parametrize("names", [("Source", "Target ", "WEIGHT"), ("from", "to", "Weight")])
def test_columns_are_found_by_name(table, names):
    columns = dict(reversed(edges(LABELS[0], names).items()))
    network = Network.from_edgelist(table(columns), directed=True)
    assert_array_equal(Network(network, nodes=LABELS[0]).to_numpy(), TIES)
    pairs = table({names[1]: ["a"], names[0]: ["c"]})
    assert np.argwhere(np.isnan(Network(network, missing=pairs).to_numpy())).tolist() == [[0, 1]]


def test_an_unused_column_of_numbers_is_named(table):
    given = table(edges(LABELS[0], ("source", "target", "calls")))
    with pytest.warns(UserWarning, match="weight='calls'"):
        assert Network.from_edgelist(given, directed=True).kind == "binary"
    assert Network.from_edgelist(given, directed=True, weight="Calls").adjacency.sum() == TIES.sum()
    with pytest.raises(ValueError, match="from_edgelist"):
        Network(table({"source": [0, 1], "target": [1, 0]}))


@pytest.mark.parametrize("labels", LABELS)
def test_square_tables(table, labels):
    header = {str(label): TIES[:, k] for k, label in enumerate(labels)}
    with_ids = {"who": [labels[k] for k in SHUFFLE]} | {x: y[SHUFFLE] for x, y in header.items()}
    model = P1Model().fit(Network(TIES > 0, nodes=labels))
    for columns in (header, with_ids):
        network = Network(table(columns), nodes=labels, dyad_data={"x": table(columns)})
        assert_array_equal(network.to_numpy(), TIES)
        assert_array_equal(network.dyad_data["x"], TIES)
    binary = table({name: x if name == "who" else 1 * (x > 0) for name, x in with_ids.items()})
    assert model.score(binary) == pytest.approx(model.score(TIES > 0))
    assert_allclose(model.predict_ties(binary), model.predict_ties()[np.ix_(SHUFFLE, SHUFFLE)])


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_a_fit_takes_and_returns_other_libraries_tables(library):
    module = pytest.importorskip(library)
    columns = dict(zip("cadb", 1 * (TIES.T > 0), strict=True))
    given = module.table(columns) if library == "pyarrow" else module.DataFrame(columns)
    model = P1Model(random_state=0).fit(given)
    assert list(model.nodes_) == list("cadb")
    assert model.score(given) == pytest.approx(P1Model().fit(TIES > 0).score(TIES > 0))
    assert type(model.sample()) is type(given)
    assert np.isfinite(model.score(model.sample()))
    assert_array_equal(Binarize().fit(given).transform(given).to_numpy(), TIES > 0)


def test_polars_keeps_the_order_of_levels_and_its_gaps():
    polars = pytest.importorskip("polars")
    size = polars.Series(["small", "big", None, "big"], dtype=polars.Enum(["small", "big"]))
    data = Network(TIES, node_data=polars.DataFrame({"size": size, "n": [1, None, 7, 9]})).node_data
    assert list(data["size"].cat.categories) == ["small", "big"]
    assert data.isna().sum().tolist() == [1, 1]


def test_numbers_are_joined_with_their_text():
    labels = LABELS[1]
    saved = pd.DataFrame(TIES, labels, labels).iloc[:, ::-1].to_csv()
    for frame in (pd.read_csv(io.StringIO(saved), index_col=column) for column in (0, None)):
        ages = {"age": {str(label): age for label, age in zip(labels, AGES, strict=True)}}
        network = Network(frame, node_data=ages, missing=[("107", "31")])
        assert (list(network.nodes), network.n_observed) == (labels, 11)
        assert_array_equal(network.adjacency.toarray(), TIES)
    model = P1Model().fit(Network(TIES > 0, nodes=labels))
    as_text = Network(Network(TIES > 0, nodes=labels), nodes=[str(x) for x in labels[::-1]])
    assert_allclose(model.predict_ties(as_text), model.predict_ties()[::-1, ::-1])
    with pytest.warns(UserWarning, match="both as a number and as text"):
        assert Network.from_edgelist([(1, "2"), (2, "x")], directed=True).shape == (3, 3)
    with pytest.raises(ValueError, match="text '07' is not 7"):
        Network(np.zeros((2, 2)), nodes=[7, 8], node_data={"x": {"07": 1, "08": 2}})


def test_values_without_labels_on_nodes_numbered_out_of_order():
    graph, distance = nx.Graph([(2, 0), (0, 1), (1, 3)]), TIES + TIES.T
    for given in ({"node_data": {"age": AGES}}, {"dyad_data": {"x": distance}}):
        with pytest.warns(UserWarning, match="network's order of nodes.*nodes="):
            Network(graph, **given)
    network = Network(graph, nodes=range(4), node_data={"age": AGES}, dyad_data={"x": distance})
    assert_array_equal(network.dyad_data["x"], distance)
    assert network.node_data["age"][2] == 50
