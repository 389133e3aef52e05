"""A user's change function sees the values that it reads as they are at each fit."""

import copy
import pickle
from types import ModuleType

import networkx as nx
import numpy as np
import pytest
from numba import cfunc, guvectorize, njit, vectorize
from numba.extending import overload, register_jitable

from sknetmodels import ERGM, Network, P1Model, ValuedERGM, terms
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


def times_scale(y):
    return SCALE * y


def overloaded(y):
    raise NotImplementedError


@overload(overloaded)
def _(y):
    return lambda y: scaled(y)


@guvectorize("f8, f8[:]", "()->()")
def scaled_into(y, result):
    result[0] = SCALE * y


def from_gufunc(graph, i, j, y, data, out):
    result = np.zeros(1)
    scaled_into(np.full(1, y), result)
    out[0] += result[0]


def calling(helper):
    def change(graph, i, j, y, data, out):
        out[0] += helper(y)

    return change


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
    "change",
    [
        from_global,
        from_array,
        from_module,
        from_helper,
        njit(from_global),
        from_gufunc,
        calling(vectorize(times_scale)),
        calling(vectorize(["f8(f8)"])(times_scale)),
        calling(cfunc("f8(f8)")(times_scale)),
        calling(overloaded),
        calling(register_jitable(lambda y: SCALE * y)),
    ],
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


def from_both_ends(graph, i, j, y, data, out):
    out[0] += SCALE * abs(i - j)


class _FromData(terms.Term):
    depends_on = "tie"

    def build(self, context):
        return terms.Statistics(["own"], from_data, [SCALE])


def from_data(graph, i, j, y, data, out):
    out[0] += data[0] * abs(i - j)


@pytest.mark.parametrize("term", [_Own(from_both_ends), _FromData()])
@pytest.mark.parametrize("model", [ERGM, lambda term: P1Model(covariates=term)])
def test_old_coefficients_never_meet_a_new_definition(model, term, triple):
    fit, rows = model(term).fit(PATH[:4, :4]), PATH[4:, :4]
    stored, ties, new_ties = pickle.dumps(fit), fit.predict_ties(), fit.predict_ties(rows)
    assert pickle.loads(stored).predict_ties() == pytest.approx(ties)
    triple()
    for twin in (pickle.loads(stored), copy.deepcopy(fit)):
        with pytest.raises(ValueError, match="no longer give the statistics"):
            twin.predict_ties()
    assert fit.predict_ties() == pytest.approx(ties)
    if isinstance(term, _Own):
        assert fit.predict_ties(rows) == pytest.approx(new_ties)
    else:
        with pytest.raises(ValueError, match="no longer give the statistics"):
            fit.predict_ties(rows)


class _Power(terms.Term):
    name: str
    power: int
    role: object
    depends_on = "tie"

    def build(self, context):
        return terms.Statistics([self.name], add_power, [self.power], reads="value", role=self.role)


def add_power(graph, i, j, y, data, out):
    out[0] += y ** data[0]


def test_a_term_is_known_by_its_role_and_not_by_its_name():
    ties = np.random.default_rng(0).normal(50, 3, (8, 8)) * (1 - np.eye(8))
    ours, own = (
        ValuedERGM(formula, reference="normal", prior_strength=1).fit(ties).coef_
        for formula in (
            "sum + sum(pow=2)",
            [_Power("a", 1, "intercept"), _Power("b", 2, "squares")],
        )
    )
    assert own == pytest.approx(ours)
    ours, own, plain, misnamed = (
        ERGM(term, prior_strength=50).fit(nx.path_graph(9)).coef_
        for term in (
            "edges",
            _Power("a", 1, "intercept"),
            _Power("a", 1, None),
            _Power("edges", 1, None),
        )
    )
    assert own == pytest.approx(ours)
    assert misnamed == pytest.approx(plain)
    assert plain > ours + 0.3  # its prior is around zero
    with pytest.raises(ValueError, match=r"variance is zero\. Drop _Power"):
        ValuedERGM(_Power("b", 2, "squares"), reference="normal").fit(1 - np.eye(4))


@pytest.mark.parametrize(
    ("names", "role", "message"), [("a", "mean", "must be one of"), ("ab", "squares", "of one")]
)
def test_a_wrong_role_is_refused(names, role, message):
    with pytest.raises(ValueError, match=message):
        terms.Statistics(list(names), add_power, role=role)
