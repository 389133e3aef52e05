"""The mechanism: what comes back whole, what stays shared, and how formats change."""

import copy
import datetime
import pickle
import threading
from fractions import Fraction

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.base import clone

from sknetmodels import ERGM, Dyads, ErdosRenyi, Network, StochasticBlockModel, terms
from sknetmodels._persistence import _format
from sknetmodels._persistence._format import TAG, VERSION
from sknetmodels.datasets import load_hansell
from sknetmodels.preprocessing import TransformTies

from .inspection import PlainUnpickler
from .write_fixtures import node_data

NETWORK = load_hansell()
INDEXES = [
    pd.RangeIndex(10, 4, -2, name="id"),
    pd.Index(["a", "b", "c"], name=("x", 1)),
    pd.Index(["a", "b", "c"], dtype=object),
    pd.Index([1, "a", 2.5]),
    pd.Index([(1, "a"), (1, "b"), (2, pd.Timestamp("2020-01-01"))], tupleize_cols=False),
    pd.MultiIndex.from_product([["x"], pd.CategoricalIndex([3, 1, 2])], names=["site", None]),
    pd.CategoricalIndex(["b", "a", "c"], ["c", "b", "a"], ordered=True),
    pd.Index([3, 1, 2], dtype="UInt8"),
    pd.date_range("2020-03-28", periods=3, tz="Europe/London"),
    pd.timedelta_range("1h", periods=3, freq="2h"),
    pd.period_range("2020", periods=3, freq="Q"),
    pd.interval_range(0, 3, closed="left"),
]


def reloaded(value, plain=False):
    data = pickle.dumps(value, protocol=4)
    if plain:
        PlainUnpickler(data).load()
    return pickle.loads(data)


def carried(value, plain=True):
    """Return ``value`` after it travelled as an estimator's attribute."""
    model = ErdosRenyi()
    model.extra = value
    return reloaded(model, plain).extra


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: type(index).__name__)
def test_labels_come_back_whole(index):
    network = Network(np.eye(3, k=1), nodes=index)
    pd.testing.assert_index_equal(reloaded(network, plain=True).nodes, network.nodes, exact=True)
    pd.testing.assert_index_equal(back := carried(index), index, exact=True)
    assert getattr(back, "freq", None) == getattr(index, "freq", None)


def test_tables_come_back_whole_and_can_be_edited():
    table = node_data().assign(rare=pd.arrays.SparseArray([0, 0, 1] * 4))
    table = table.rename(columns={"flag": "age"})
    table.attrs["source"] = "survey"
    pd.testing.assert_frame_equal(back := carried(table), table, check_exact=True)
    assert back.attrs == table.attrs
    assert list(map(type, back["mixed"])) == list(map(type, table["mixed"]))
    back.iloc[0, 0] = 1.0
    for empty in (table.iloc[:0], table.iloc[:, :0], pd.DataFrame()):
        pd.testing.assert_frame_equal(carried(empty), empty)
    pd.testing.assert_series_equal(carried(table["joined"]), table["joined"])


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_a_generator_goes_on_where_it_was(make):
    generator = make(0)
    generator.normal()
    assert_array_equal(carried(generator).normal(size=3), generator.normal(size=3))


class Tagged(ErdosRenyi):
    def __getstate__(self):
        state = super().__getstate__()
        del state["lock"]
        return state


class stored_edges(terms.edges):
    pass


def test_users_objects_are_left_to_pickle():
    labels = [Fraction(1, 2), frozenset("a"), datetime.date(2020, 1, 1)]
    model = Tagged().fit(Network(np.eye(3, k=1), nodes=labels))
    model.lock, model.me = threading.Lock(), model
    model.notes = {TAG: "mask", VERSION: 9, (1, 2): [stored_edges(), terms.edges()]}
    back = reloaded(model)
    assert (type(back), list(back.nodes_), back.notes) == (Tagged, labels, model.notes)
    assert back.me is back
    assert not hasattr(back, "lock")
    assert reloaded(TransformTies(np.sqrt)).function is np.sqrt
    assert reloaded(ERGM(stored_edges() + terms.mutual())).terms == (stored_edges(), terms.mutual())


def test_shared_references_and_cycles_are_kept():
    dyads, notes = Dyads(NETWORK), ["a"]
    model = ErdosRenyi().fit(NETWORK)
    model.notes, model.cycle = notes, [NETWORK.node_data]
    model.cycle += [model.cycle, model.cycle[0]]
    first, second, back, network, notes = reloaded((dyads[:5], dyads[5:], model, NETWORK, notes))
    assert first._whole is second._whole
    assert np.shares_memory(back.network_.adjacency.data, network.adjacency.data)
    assert network._table.nodes is network._table.columns
    assert back.notes is notes
    assert back.cycle[1] is back.cycle
    assert back.cycle[2] is back.cycle[0]


def test_large_arrays_are_not_copied():
    network = Network(sparse.eye_array(50_000, k=1, format="csr"))
    buffers = []
    data = pickle.dumps(network, protocol=5, buffer_callback=buffers.append)
    assert len(data) < 2000
    back = pickle.loads(data, buffers=buffers)
    for part in ("data", "indices", "indptr"):
        assert np.shares_memory(getattr(back.adjacency, part), getattr(network.adjacency, part))


def test_copies_clones_hashes_and_output_settings():
    model = StochasticBlockModel(random_state=0, n_init=1).set_output(transform="pandas")
    model.fit(NETWORK)
    shallow, deep = copy.copy(model), copy.deepcopy(model)
    assert all(getattr(shallow, name) is value for name, value in vars(model).items())
    assert not np.shares_memory(deep.memberships_, model.memberships_)
    pd.testing.assert_frame_equal(reloaded(model, True).transform(NETWORK), deep.transform(NETWORK))
    assert joblib.hash(clone(model).fit(NETWORK)) == joblib.hash(model) != joblib.hash(clone(model))


def test_migrations_run_in_order_from_the_stored_version(monkeypatch):
    def rename(record):
        if record[TAG] == "old origin":
            record[TAG], record["container"] = "origin", record.pop("box")

    def add(record):
        if record[TAG] == "origin":
            record["container"] += "_array"
        if record[TAG] == "ErdosRenyi":
            record["added_"] = 1

    def as_stored(self):
        return state | {"_origin": {TAG: "old origin", "box": "csr", "had_loops": False}}

    model = ErdosRenyi().fit(NETWORK)
    state = model.__getstate__()
    with monkeypatch.context() as patch:
        patch.setattr(ErdosRenyi, "__getstate__", as_stored)
        old = pickle.dumps(model)
    monkeypatch.setattr(_format, "MIGRATIONS", [*_format.MIGRATIONS, rename, add])
    migrated = pickle.loads(old)
    assert migrated.added_ == 1
    assert isinstance(migrated.sample(), sparse.csr_array)
    assert reloaded(migrated)._origin.container == "csr_array"  # and not migrated twice


@pytest.mark.parametrize("thing", [NETWORK, Dyads(NETWORK), ERGM(), TransformTies()])
def test_a_newer_format_says_to_upgrade(thing, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_format, "MIGRATIONS", [*_format.MIGRATIONS, print])
        data = pickle.dumps(thing)
    with pytest.raises(pickle.UnpicklingError, match=r"newer sknetmodels.*Upgrade"):
        pickle.loads(data)
