"""Unnamed arguments come in statnet's order, and none is swallowed."""

import functools
import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sknetmodels import ERGM, Network, P1Model, terms
from sknetmodels.datasets import load_hansell, load_karate_club
from sknetmodels.terms._parser import read_terms
from sknetmodels.terms.library import _mixing

from ..helpers import load_shared

# From ergm's summary(), on the lawyers' friendships if directed, and else on Faux Mesa High.
FROM_R = [
    (
        False,
        "degree(1:2, 'race', FALSE, 2:3)",
        {"deg1.race.Hisp": 30, "deg2.race.Hisp": 18, "deg1.race.NatAm": 13, "deg2.race.NatAm": 9},
    ),
    (False, "degree(1:2, 'race', TRUE)", {"deg1.homophily.race": 48, "deg2.homophily.race": 25}),
    (False, "concurrent('race', c(2, 5))", {"concurrent.raceHisp": 46, "concurrent.raceWhite": 9}),
    (False, "kstar(1:2, 'race')", {"kstar1.race": 206, "kstar2.race": 201}),
    (
        False,
        "gwdegree(0.5, TRUE, 'race', 30, 2:3)",
        {"gwdeg0.5.race.Hisp": 99.4467, "gwdeg0.5.race.NatAm": 70.281},
    ),
    (False, "triangle('grade', TRUE, 1:2)", {"triangle.grade.7": 27, "triangle.grade.8": 13}),
    (False, "transitiveties('grade')", {"transitiveties.grade": 97}),
    (False, "cyclicalties('grade')", {"cyclicalties.grade": 97}),
    (
        False,
        "sociality('sex', 1, NULL, 2:4)",
        {"sociality2.sex": 4, "sociality3.sex": 0, "sociality4.sex": 0},
    ),
    (False, "sociality(NULL, 1, NULL, 2:4)", {"sociality2": 4, "sociality3": 0, "sociality4": 0}),
    (False, "nodemix('sex', NULL, NULL, NULL, TRUE, 1:2)", {"mix.sex.F.F": 82, "mix.sex.F.M": 71}),
    (False, "nodefactor('race', -2)", {"nodefactor.race.Hisp": 178}),
    (
        True,
        "idegree(1:2, 'office', TRUE)",
        {"ideg1.homophily.office": 2, "ideg2.homophily.office": 2},
    ),
    (
        True,
        "odegree(1:2, 'office', TRUE)",
        {"odeg1.homophily.office": 4, "odeg2.homophily.office": 4},
    ),
    (True, "odegree(1, 'office')", {"odeg1.office.1": 3, "odeg1.office.2": 0, "odeg1.office.3": 0}),
    (True, "istar(2, 'office')", {"istar2.office": 2205}),
    (
        True,
        "gwodegree(1, TRUE, 'office')",
        {"gwodeg1.office.1": 115.953, "gwodeg1.office.2": 41.3373, "gwodeg1.office.3": 2.2843},
    ),
    (
        True,
        "triangle('office', TRUE)",
        {"triangle.office.1": 2112, "triangle.office.2": 341, "triangle.office.3": 0},
    ),
    (True, "ttriple('office', TRUE, 2:3)", {"ttriple.office.2": 264, "ttriple.office.3": 0}),
    (True, "mutual('office')", {"mutual.office": 156}),
    (
        True,
        "mutual('office', NULL, TRUE, 2:3)",
        {"mutual.same.office.2": 32, "mutual.same.office.3": 0},
    ),
    (True, "mutual('office', NULL, FALSE, 2:3)", {"mutual.office": 32}),
    (True, "mutual('office', NULL, FALSE, NULL, 2)", {"mutual.office": 32}),
    (
        True,
        "mutual(NULL, 'office')",
        {"mutual.by.office.1": 268, "mutual.by.office.2": 82, "mutual.by.office.3": 2},
    ),
    (
        True,
        "mutual(NULL, 'office', TRUE)",
        {"mutual.by.office.1": 268, "mutual.by.office.2": 82, "mutual.by.office.3": 2},
    ),
    (True, "mutual(NULL, 'office', FALSE, 2)", {"mutual.by.office.2": 82}),
    (True, "asymmetric('office', FALSE, 2)", {"asymmetric.office": 26}),
    (
        True,
        "asymmetric('office', TRUE, NULL, 2:3)",
        {"asymmetric.office.2": 26, "asymmetric.office.3": 1},
    ),
    (True, "transitiveties('office')", {"transitiveties.office": 463}),
    (True, "cyclicalties('office')", {"cyclicalties.office": 431}),
]


@functools.cache
def network_of(directed):
    if directed:
        return load_shared("lazega_law", True, "edges_friendship.csv")
    return load_shared("faux_mesa_high", False, "edges.csv")


@pytest.mark.parametrize(("directed", "formula", "expected"), FROM_R)
def test_values_and_names_are_those_of_r(directed, formula, expected):
    found = terms.statistics(network_of(directed), formula)
    assert list(found.round(4).items()) == list(expected.items())


@pytest.mark.parametrize(
    ("text", "unnamed", "named"),
    [
        ("gwdegree(1, T, 9)", terms.gwdegree(1, True, 9), terms.gwdegree(1, True, cutoff=9)),
        ("gwdegree(1, T, 'a')", terms.gwdegree(1, True, "a"), terms.gwdegree(1, True, attr="a")),
        ("gwdegree(1, F, NULL, 9)", terms.gwdegree(1, False, None, 9), terms.gwdegree(1, cutoff=9)),
        ("gwdegree(fixed=F, 1, 9)", terms.gwdegree(1, False, 9), terms.gwdegree(1, cutoff=9)),
        (
            "edgecov('x', 'nonzero')",
            terms.edgecov("x", "nonzero"),
            terms.edgecov("x", form="nonzero"),
        ),
        ("edgecov('x', NULL, 'sum')", terms.edgecov("x", None, "sum"), terms.edgecov("x")),
        ("mutual('a')", terms.mutual("a"), terms.mutual(same="a")),
        ("mutual('min', 'a')", terms.mutual("min", "a"), terms.mutual(form="min", same="a")),
        ("mutual(same='a')", terms.mutual(None, "a"), terms.mutual(same="a")),
        ("sociality(2)", terms.sociality(2), terms.sociality(base=2)),
        ("transitiveties(2)", terms.transitiveties(2), terms.transitiveties(threshold=2)),
        ("nodemix('a', NULL, 1)", terms.nodemix("a", None, 1), terms.nodemix("a", levels=1)),
    ],
)
def test_both_orders_are_read(text, unnamed, named):
    assert read_terms(text) == read_terms(repr(named)) == [unnamed] == [named]
    assert pickle.loads(pickle.dumps(unnamed)) == named


@pytest.mark.parametrize(
    ("formula", "name"),
    [
        ("gwesp(0.5, TRUE, 'OSP')", "cutoff"),
        ("gwdsp(0.5, TRUE, TRUE)", "cutoff"),
        ("gwodegree(0.5, TRUE, 'sex', 'male')", "cutoff"),
        ("gwodegree(0.5, FALSE, 'sex')", "fixed=TRUE"),
        ("gwodegree(0.5, TRUE, TRUE)", "no node attribute True"),
        ("gwodegree(0.5, TRUE, levels=1)", "levels=1 needs an attribute"),
        ("idegree(1, NULL, TRUE)", "homophily"),
        ("ostar(2, 'sex', 1)", "levels"),
        ("triangle(NULL, TRUE)", "diff"),
        ("ttriple('sex', 'male')", "diff"),
        ("mutual('sex', 'sex')", "exclude each other"),
        ("mutual('min', threshold=2)", "threshold"),
        ("mutual(form='threshold', by='sex')", "takes no attribute"),
        ("edgecov('x', 'weight')", "attrname"),
        ("nodemix('sex', NULL, 1, NULL, NULL, 1)", "b1levels"),
        ("nodefactor('sex', 'male', 1)", "base"),
        ("nodefactor('sex', levels=c(T, F, T))", "levels has 3 values"),
        ("odegree(c(1, by='sex'))", "no named values"),
    ],
)
def test_no_argument_is_swallowed(formula, name):
    with pytest.raises(ValueError, match=name):
        terms.statistics(load_hansell(), formula)


def test_an_overruled_argument_is_named():
    with pytest.warns(UserWarning, match="keep=1 is ignored"):
        assert terms.statistics(load_hansell(), "nodematch('sex', F, 1, 2)").item() == 45


@pytest.mark.parametrize("directed", [False, True])
def test_terms_within_levels_are_those_of_the_ties_within_levels(directed):
    whole, name = (load_hansell(), "sex") if directed else (load_karate_club(), "club")
    levels = whole.node_data[name].to_numpy()
    within = Network((whole.to_numpy() > 0) * (levels[:, None] == levels), directed=directed)
    calls = ["transitiveties(", "cyclicalties(", "triangle("]
    calls += ["istar(2, ", "ostar(3, ", "asymmetric("] if directed else ["kstar(2, "]
    for call in calls:
        expected = terms.statistics(within, call.rstrip(", ") + ")").item()
        assert terms.statistics(whole, f"{call}'{name}')").item() == expected


@pytest.mark.parametrize("kinds", [("f8",), ("f4",), ("f4", "f8"), ("f2",)])
@pytest.mark.parametrize("start", [0, 3])
def test_rounding_splits_no_level_of_absdiffcat(kinds, start):
    values = functools.reduce(np.ndarray.astype, kinds, start + np.array([0.1, 0.2, 0.3, 0.4, 0.7]))
    found = terms.statistics(
        Network(nx.complete_graph(5), node_data={"x": values}), "absdiffcat('x')"
    )
    assert found.to_dict() == {f"absdiff.x.0.{k}": n for k, n in enumerate([3, 2, 2, 1, 1, 1], 1)}


@pytest.mark.parametrize("values", [[0, 1, 2 + 1e-9], [1e7, 1e7 + 1, 1e7 + 3], [0, 0.5, 1.0625]])
def test_true_differences_stay_apart_in_absdiffcat(values):
    network = Network(nx.complete_graph(3), node_data={"x": values})
    assert terms.statistics(network, "absdiffcat('x')").tolist() == [1, 1, 1]


@pytest.mark.filterwarnings("ignore:Some statistics are at their extreme")
@pytest.mark.parametrize(
    "model", [ERGM("edges + absdiffcat('x')"), P1Model(covariates="absdiffcat('x')")], ids=repr
)
def test_a_fit_whose_levels_the_first_release_split_still_opens(model, monkeypatch):
    x = np.float32(1) + np.float32(0.1) * np.arange(1, 5, dtype=np.float32)[np.arange(27) % 4]
    network = Network(load_hansell().to_numpy(), node_data={"x": x})
    with monkeypatch.context() as released:
        released.setattr(_mixing, "_distinct_gaps", lambda v, _: abs(v[:, None] - v).round(12))
        expected = (
            model.fit(network[:25, :25]).predict_ties(),
            model.predict_ties(network[25:, :25]),
        )
    assert sum("absdiff" in name for name in model.coef_names_) == 4  # of three true levels
    opened = pickle.loads(pickle.dumps(model))
    assert_allclose(opened.predict_ties(), expected[0])
    assert_allclose(opened.predict_ties(network[25:, :25]), expected[1])
