"""Covariates that are missing at unobserved ties, and levels that a fit never saw."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sknetmodels import (
    ERGM,
    CovariateBlockModel,
    Network,
    NetworkGLM,
    P1Model,
    P2Model,
    ValuedERGM,
    terms,
)
from sknetmodels.datasets import load_hansell
from sknetmodels.ergm import simulate

SCHOOL = load_hansell()
RNG = np.random.default_rng(0)
DISTANCE, AGE = RNG.normal(size=(27, 27)), RNG.normal(size=27)
UNSEEN = np.zeros((27, 27), dtype=bool)
UNSEEN[[2, 5], [5, 2]] = UNSEEN[7] = UNSEEN[:, 7] = True
UNSEEN[7, 7] = False
FORMULA = "edgecov('distance') + absdiff('age')"


def school(fill, unseen=UNSEEN, container=np.array):
    return Network(
        np.where(unseen, np.nan, SCHOOL.to_numpy()),
        node_data={"age": np.where(np.arange(27) == 7, fill, AGE)},
        dyad_data={"distance": container(np.where(UNSEEN, fill, DISTANCE))},
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        (ERGM(f"edges + mutual + {FORMULA}"), 1e-7),
        (ValuedERGM(f"sum + {FORMULA}"), 1e-7),
        (P1Model(covariates=FORMULA, node_effects=None, prior_strength=0), 1e-6),
        (P2Model(covariates=FORMULA, effective_size=10, n_chains=1, random_state=0), 0.25),
        (NetworkGLM(covariates=FORMULA, method="map", random_state=0), 0.02),
        (CovariateBlockModel(1, covariates=FORMULA, random_state=0), 0.01),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_fit_is_that_of_any_other_value_and_nothing_is_made_up(model, tolerance):
    expected = model.fit(school(0.5)).predict_ties()
    model.fit(school(np.nan))
    with pytest.warns(UserWarning, match="predictions are NaN"):
        found = model.predict_ties()
    assert_allclose(found, np.where(UNSEEN, np.nan, expected), atol=tolerance)
    with pytest.warns(UserWarning, match="predictions are NaN"):
        assert_array_equal(np.isnan(model.predict_ties(pairs=[(2, 5), (2, 6)])), [True, False])
    with pytest.warns(UserWarning, match="no tie can be drawn"):
        assert_array_equal(np.isnan(model.sample().to_numpy()), UNSEEN)
    assert np.isfinite(model.score(school(np.nan)))
    with pytest.raises(ValueError, match="missing values"):
        model.score(school(np.nan, unseen=False))


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_a_gap_at_an_observed_tie_is_refused(container):
    unseen = UNSEEN.copy()
    unseen[2, 5] = False
    network = school(np.nan, unseen, container)
    for model in (ERGM(FORMULA), P1Model(covariates=FORMULA)):
        with pytest.raises(ValueError, match=r"missing values, at \(2, 5\)"):
            model.fit(network)
    with pytest.raises(ValueError, match="missing values"):
        simulate(school(np.nan), FORMULA, [0, 0])


def test_a_node_that_did_not_answer_needs_no_attribute_as_a_sender():
    network = school(np.nan, np.arange(27)[:, None] == 7)
    expected = ERGM("edges + nodeocov('age')").fit(school(9, np.arange(27)[:, None] == 7)).coef_
    assert_allclose(ERGM("edges + nodeocov('age')").fit(network).coef_, expected)
    with pytest.raises(ValueError, match="'age' has missing values, at 7"):
        ERGM("edges + nodeicov('age')").fit(network)
    with pytest.warns(UserWarning, match="A typical value stands in"):
        ERGM("edges + mutual + nodeocov('age')").fit(network)


@pytest.mark.parametrize(
    "model", [ERGM("edges + edgecov('distance')"), P1Model(covariates="edgecov('distance')")]
)
def test_new_rows_may_lack_a_covariate_where_they_are_unobserved(model):
    rest = np.setdiff1d(range(27), [2, 7])
    model.fit(school(np.nan)[np.ix_(rest, rest)])
    rows, filled = (school(fill)[np.ix_([2], rest)] for fill in (np.nan, 3))
    assert model.score(rows) == pytest.approx(model.score(filled))
    with pytest.warns(UserWarning, match="predictions are NaN"):
        assert_array_equal(np.isnan(model.predict_ties(rows)), UNSEEN[np.ix_([2], rest)])
    with pytest.raises(ValueError, match="missing values"):
        model.score(school(np.nan, unseen=False)[np.ix_([2], rest)])


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (terms.nodeofactor("club"), "'drama'.*like the reference, 'chess'"),
        (terms.nodefactor("club"), "'drama'.*like the reference, 'chess'"),
        (terms.nodemix("club"), "'drama'.*like the reference, 'chess.chess'"),
        (terms.nodematch("club", diff=True), "'drama'.*as zero"),
        (terms.absdiffcat("year"), "5.0, 6.0.*like the reference, 0.0"),
    ],
)
def test_a_level_that_the_fit_never_saw_is_named(term, message):
    data = {"club": ["chess", "choir"] * 13 + ["drama"], "year": [1, 2] * 13 + [7]}
    network = Network(SCHOOL, node_data=data)
    model = ERGM([terms.edges(), term]).fit(network[:26, :26])
    with pytest.warns(UserWarning, match=message):
        found = model.predict_ties(network[26:, :26])
    assert found[0, 0] == pytest.approx(1 / (1 + np.exp(-model.coef_[0])))
