"""Products of dyad-independent terms, ``a:b``."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sknetmodels import ERGM, Network, P1Model, terms
from sknetmodels.datasets import load_krackhardt
from sknetmodels.terms import Statistics, read_terms
from sknetmodels.terms._term import TERMS

from .test_statistics import AGE, GAP, GROUP, SAME, network_of, random_ties

TIES = random_ties(True, 1, 1, 1)
NETWORK = network_of(TIES, True)


def test_covariates_multiply_and_the_left_ones_vary_fastest():
    found = terms.statistics(NETWORK, "(nodematch('group') + diff('age')):nodeifactor('group')")
    assert found.index[1] == "diff.t-h.age:nodeifactor.group.b"
    assert_allclose(found, [(TIES * x * (k == GROUP)).sum() for k in "bc" for x in (SAME, GAP)])
    found = terms.statistics(
        NETWORK, "edges + offset(nodematch('group'):diff('age'):nodeicov(age))"
    )
    assert_allclose(found, [TIES.sum(), (TIES * SAME * GAP * AGE).sum()])


def test_an_interaction_reads_back_as_it_prints():
    formula = "(nodematch('group') + diff('age')):edges:nodeicov('age')"
    assert repr(*read_terms(formula)) == formula


def test_a_star_adds_the_factors_in_a_formula_and_not_between_objects():
    same, gap = terms.nodematch("group"), terms.diff("age")
    assert read_terms("nodematch('group') * diff('age')") == [same, gap, same * gap]
    assert read_terms("(edges + diff('age')):nodematch('group')") == [(terms.edges() + gap) * same]


@pytest.mark.parametrize(
    "model_of",
    [lambda f: ERGM(f"edges + {f}"), lambda f: P1Model(covariates=f)],
    ids=["ergm", "p1"],
)
def test_a_model_takes_it_as_it_would_the_product_itself(model_of):
    age, tenure = load_krackhardt().node_data[["age", "tenure"]].to_numpy().T
    product = np.add.outer(age, age) * abs(np.subtract.outer(tenure, tenure))
    whole = Network(load_krackhardt(), dyad_data={"product": product})
    train, rows = whole[:18, :18], whole[18:, :18]
    model = pickle.loads(pickle.dumps(model_of("nodecov('age'):absdiff('tenure')").fit(train)))
    twin = model_of("edgecov('product')").fit(train)
    assert_allclose(model.predict_ties(), twin.predict_ties(), atol=1e-8)
    assert_allclose(model.predict_ties(rows), twin.predict_ties(rows), atol=1e-8)


def test_a_gap_in_either_factor_is_seen():
    network = Network(NETWORK, node_data={"age": np.where(AGE == 6, np.nan, AGE)})
    with pytest.raises(ValueError, match="'age' has missing values, at 7"):
        terms.statistics(network, "nodematch('group'):nodeocov('age')")


def test_a_users_term_may_be_a_factor_and_keeps_a_name_that_we_took_later(monkeypatch):
    monkeypatch.setitem(TERMS, "density", terms.density)  # so that it is restored
    weight = [2.0]

    def add(graph, i, j, y, data, out):
        out[0] += data[0] * i

    class density(terms.Term):
        depends_on = "tie"

        def build(self, context):
            return Statistics(["mine"], add, weight)

    formula = "nodematch('group'):density"
    assert terms.statistics(NETWORK, formula).item() == 2 * np.arange(9) @ (TIES * SAME).sum(1)
    model = ERGM(f"edges + {formula}").fit(NETWORK[:8, :8])
    assert np.isfinite(model.score(NETWORK[8:, :8]))
    weight[0] = 3.0
    with pytest.raises(ValueError, match="no longer give"):
        model.score(NETWORK[8:, :8])


@pytest.mark.parametrize(
    ("ties", "formula", "message"),
    [
        (TIES, "mutual:nodematch('group')", "mutual is not one"),
        (TIES, "offset(edges):nodematch('group')", r"offset\(edges\) is not one"),
        (2 * TIES, "diff('age'):nodematch('group')", "only for binary ties"),
        (TIES, "edges:", "expected a term"),
        (TIES, "(edges + mutual", r"expected .*'\)'"),
        (TIES, "idegree(a:b)", "A range needs two whole numbers"),
        (TIES, ":".join(["edges"] * 150), "nested"),
        (TIES, "(" * 50, "nested"),
    ],
)
def test_faults_are_named(ties, formula, message):
    with pytest.raises(ValueError, match=message):
        terms.statistics(network_of(ties, True), formula)
