"""Expressions of attributes: their values, what they learn, and R's statistics of every kind."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sknetmodels import ERGM, Network, NetworkGLM, P1Model, terms
from sknetmodels.datasets import load_krackhardt

from ..helpers import load_shared
from .two_modes import known_to_r

NODES = pd.DataFrame(
    {
        "x": [1, 4, 2, 9],
        "gap": [1, None, 3, 8],
        "word": ["b", "A", "b", "10"],
        "rank": pd.Categorical(["high", "low", "low", "high"], ["low", "high"]),
    }
)
NA = None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2 * x %% 3 - 1:1", [0, -15, -1, -82]),
        ("2^-1 * x %/% 2", [0, 1, 0.5, 2]),
        ("!x > 2 | gap == 8 & TRUE", [True, NA, True, True]),
        ("x > 2 & gap > 2", [False, NA, False, True]),
        ("ifelse(is.na(gap), mean(gap, na.rm=TRUE), gap)", [1, 4, 3, 8]),
        ("ifelse(gap > 2, word, 'few')", ["few", NA, "b", "10"]),
        ("word %in% c('b', 10)", [True, False, True, True]),
        ("as.numeric(rank) + as.integer(x / 2)", [2, 3, 2, 6]),
        ("pmin(x, 3, gap) + log(8, base=2)", [4, NA, 5, 6]),
        ("scale(x) * sd(x) + median(x) + max(x, 10)", [10, 13, 11, 18]),
        ("cut(x, c(1, 2, Inf))", [NA, "(2,Inf]", "(1,2]", "(2,Inf]"]),
        (
            "cut(x, c(1, 4, 9), right=FALSE, include.lowest=TRUE)",
            ["[1,4)", "[4,9]", "[1,4)", "[4,9]"],
        ),
        ("cut(x, 2)", ["(0.992,5]"] * 3 + ["(5,9.01]"]),
        ("cut(x, quantile(x, 0:2 / 2), labels=FALSE, include.lowest=T)", [1, 2, 1, 2]),
        ("(x > 2) %in% 1 & x %in% seq(to=9, by=5, length=2)", [False, True, False, True]),
        ("paste0(rank, x)", ["high1", "low4", "low2", "high9"]),
        ("as.numeric(relevel(factor(word), 'b'))", [1, 3, 1, 2]),
        ("word %>% COLLAPSE_SMALLEST(2, 'rare')", ["b", "rare", "b", "rare"]),
    ],
)
def test_values_follow_r(text, expected):
    found = terms.Expression(text)._evaluate(NODES, NODES)
    assert [None if pd.isna(x) else x for x in found] == pytest.approx(expected)


def with_columns(network, fitted_ages):
    """Add by hand what the formula below learns from the fitted nodes."""
    age, basis = network.node_data["age"].to_numpy(), np.vander(fitted_ages, 3, increasing=True)
    factor = np.linalg.qr(basis)[1]
    polynomials = np.vander(age, 3, increasing=True) @ np.linalg.inv(
        factor * np.sign(factor.diagonal())[:, None]
    )
    columns = {"a": polynomials[:, 1], "b": polynomials[:, 2], "old": age > fitted_ages.mean()}
    return Network(network, node_data=columns)


@pytest.mark.parametrize(
    "model_of",
    [
        lambda f: ERGM(f"edges + {f}"),
        lambda f: P1Model(covariates=f, node_effects="random"),
        lambda f: NetworkGLM(covariates=f, method="map", reciprocity=None, random_state=0),
    ],
    ids=["ergm", "p1", "glm"],
)
def test_what_is_learnt_at_the_fit_holds_for_new_nodes_and_changed_covariates(model_of):
    ages = load_krackhardt().node_data["age"].to_numpy()[:18] * 1.0
    whole = with_columns(load_krackhardt(), ages)
    train, rows = whole[:18, :18], whole[18:, :18]
    older = with_columns(
        Network(train.to_numpy(), nodes=train.nodes, node_data={"age": ages + 6}), ages
    )
    model = model_of("nodeicov(~poly(age, 2)) + nodeofactor(~age > mean(age))").fit(train)
    model, twin = (
        pickle.loads(pickle.dumps(model)),
        model_of("nodeicov(c(a, b)) + nodeofactor(old)").fit(train),
    )
    for X in (None, rows, older):
        assert_allclose(model.predict_ties(X), twin.predict_ties(X), atol=1e-4)
    assert abs(model.predict_ties(older) - model.predict_ties()).max() > 0.02


@pytest.mark.parametrize("formula", ["nodeocov(~as.numeric(c))", "nodeofactor(c)"])
def test_categories_keep_their_fitted_order_whatever_new_nodes_bring(formula):
    ties, values = load_krackhardt().to_numpy(), [30, 10, 20] * 7
    whole = Network(ties, node_data={"c": pd.Categorical(values, [30, 10, 20])})
    model = ERGM(f"edges + {formula}").fit(whole[:18, :18])
    for column in (values, pd.Categorical(values, [10, 20, 30, 40])):
        other = Network(ties, node_data={"c": column})
        for rows in (slice(18), slice(18, None)):
            assert_allclose(
                model.predict_ties(other[rows, :18]), model.predict_ties(whole[rows, :18])
            )


def test_a_gap_counts_only_where_the_expression_has_one():
    ties = 1.0 - np.eye(4)
    assert terms.statistics(Network(ties, node_data=NODES), "nodefactor(~is.na(gap))").item() == 3
    ties[1] = ties[:, 1] = np.nan
    ties[0, 2] = ties[2, 0] = 0
    model = P1Model(covariates="nodecov(~log(gap))", node_effects=None).fit(
        Network(ties, node_data=NODES)
    )
    with pytest.warns(UserWarning, match=r"~log\(gap\) is missing"):
        assert np.isnan(model.predict_ties()[0]).tolist() == [False, True, False, False]


# These keep the names that they were released with.
OTHER_NAMES = (
    "offset(",
    "gwesp(0.5",
    "esp(",
    "dsp(",
    "nsp(",
    "nodemix('club')",
    "absdiff('faction",
)


@pytest.mark.parametrize(
    ("case", "n_refused"), [("faux_mesa_high", 2), ("lazega_friendship", 0), ("karate_valued", 0)]
)
def test_values_and_names_are_those_of_r(case, n_refused):
    known, refusals = known_to_r(case, "more_statistics.json"), []
    network = load_shared(known["data_folder"], known["directed"], known["data_file"])
    if "derived" in known:
        advice, cowork = (
            load_shared("lazega_law", True, f"edges_{x}.csv").to_numpy()
            for x in ("advice", "cowork")
        )
        network = Network(
            network, dyad_data={"advice": advice, "cowork_either": np.maximum(cowork, cowork.T)}
        )
    for formula, expected in known["statistics"].items():
        try:
            found = terms.statistics(network, formula)
        except ValueError as error:
            refusals.append(str(error))
            continue
        assert formula.startswith(OTHER_NAMES) or list(found.index) == list(expected)
        assert_allclose(found, list(expected.values()), err_msg=formula)
    assert len(refusals) == n_refused
    assert all(
        x.startswith(("R's functions are not run", "offset takes one whole")) for x in refusals
    )
