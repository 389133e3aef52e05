"""A user's change function sees the values that it reads as they are at each fit."""

from types import ModuleType

import networkx as nx
import numpy as np
import pytest
from numba import njit

from sknetmodels import ERGM, Network, terms
from sknetmodels.terms._compiling import compile_change

PATH = Network(nx.path_graph(5))
SCALE, TABLE = 1.0, np.ones(3)
SETTINGS = ModuleType("settings")
SETTINGS.scale = 1.0


class _Own(terms.Term):
    change: object
    depends_on = "tie"

    def build(self, context):
        return terms.Statistics(["own"], self.change)


@njit
def scaled(y):
    return SCALE * y


def from_global(graph, i, j, y, data, out):
    out[0] += SCALE


def from_array(graph, i, j, y, data, out):
    out[0] += TABLE[1]


def from_module(graph, i, j, y, data, out):
    out[0] += SETTINGS.scale


def from_helper(graph, i, j, y, data, out):
    out[0] += scaled(y) * terms.graph.n_nodes(graph) / 5


@pytest.fixture
def triple(monkeypatch):
    def change():
        monkeypatch.setitem(globals(), "SCALE", 3.0)
        monkeypatch.setattr(SETTINGS, "scale", 3.0)
        TABLE[1] = 3

    yield change
    TABLE[1] = 1


@pytest.mark.parametrize(
    "change", [from_global, from_array, from_module, from_helper, njit(from_global)]
)
def test_a_changed_value_is_seen(change, triple):
    assert terms.statistics(PATH, _Own(change)).item() == 4
    assert compile_change(change) is compile_change(change)
    triple()
    assert terms.statistics(PATH, _Own(change)).item() == 12


def test_a_changed_closure_is_seen():
    def change(graph, i, j, y, data, out):
        out[0] += scale

    for scale in (1.0, 2.0):
        assert terms.statistics(PATH, _Own(change)).item() == 4 * scale


def test_each_fit_keeps_the_values_that_it_saw(triple):
    first = ERGM(_Own(from_global)).fit(PATH[:3, :3])
    before = first.predict_ties(PATH[3:, :3])
    triple()
    second = ERGM(_Own(from_global)).fit(PATH[:3, :3])
    assert second.coef_ == pytest.approx(first.coef_ / 3)
    assert first.predict_ties(PATH[3:, :3]) == pytest.approx(before)
