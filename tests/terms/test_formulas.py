import contextlib
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sknetmodels import Network, terms
from sknetmodels.terms._parser import read_terms

NETWORK = Network(
    nx.path_graph(4),
    node_data={
        "grade": [9, 7, 10, 7],
        "side": ["b", "A", "a", "b"],
        "boss": [True, False, False, False],
        "order": pd.Categorical(["low", "high", "low", "high"], ["low", "high"]),
        "gaps": [1, None, 2, 3],
    },
    dyad_data={"lopsided": np.triu(np.ones((4, 4))), "holes": np.full((4, 4), np.nan)},
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("net ~ edges +\n  kstar(2:3)  # stars", [terms.edges(), terms.kstar([2, 3])]),
        ("~gwesp(.5, fixed = T)", [terms.gwesp(0.5, fixed=True)]),
        ("gwesp(fixed=TRUE, 1e-1)", [terms.gwesp(0.1, fixed=True)]),
        ("degree(c(0L, 3:2))", [terms.degree([0, 3, 2])]),
        ("nodefactor(~side, levels=-(1:2))", [terms.nodefactor("side", levels=[-1, -2])]),
        ("nodefactor(\"it's\", levels=['a', 'b'])", [terms.nodefactor("it's", levels=["a", "b"])]),
        ("nodematch('x', levels=I(7))", [terms.nodematch("x", levels=terms.AsIs(7))]),
        ("diff('x', sign.action='abs')", [terms.diff("x", sign_action="abs")]),
        ("offset(nodecov('a + b'))", [terms.offset(terms.nodecov("a + b"))]),
    ],
)
def test_statnet_syntax(text, expected):
    assert read_terms(text) == expected
    assert pickle.loads(pickle.dumps(expected)) == expected


def test_objects_and_text_mix():
    objects = terms.edges() + terms.gwesp(0.5, fixed=True) + terms.degree([1, 2])
    assert read_terms(repr(objects)) == list(objects)
    assert read_terms(["edges", objects[1], "degree(1:2)"]) == list(objects)


@pytest.mark.parametrize(
    ("formula", "endings"),
    [
        ("nodefactor('grade')", "9 10"),
        ("nodefactor('grade', levels=c(3, 1))", "10 7"),
        ("nodefactor('grade', levels=I(c(10, 7)))", "10 7"),
        ("nodefactor('grade', levels=c('9'))", "9"),
        ("nodefactor('grade', levels=c(TRUE, FALSE, TRUE))", "7 10"),
        ("nodefactor('grade', base=0)", "7 9 10"),
        ("nodefactor('grade', base=2)", "7 10"),
        ("nodefactor('side', levels=NULL)", "a A b"),
        ("nodefactor('boss')", "TRUE"),
        ("nodefactor('order')", "high"),
    ],
)
def test_levels(formula, endings):
    names = terms.statistics(NETWORK, formula).index
    assert [name.rsplit(".")[-1] for name in names] == endings.split()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("edges + gwsep(1)", r"Unknown term 'gwsep'. Did you mean 'gwesp'\?"),
        ("nodematch('Grade')", r"no node attribute 'Grade'. Did you mean 'grade'\?"),
        ("gwesp(1, fixd=TRUE)", r"no argument 'fixd'. Did you mean 'fixed'\?"),
        ("edges + + kstar(2)", r"expected a term.\n    edges \+ \+ kstar\(2\)\n {12}\^"),
        ("edges kstar(2)", r"expected '\+' between terms"),
        ("kstar(2", "expected ',' or '\\)'"),
        ("nodecov('x)", "unclosed quote"),
        ("edges * 2", "unexpected sign"),
        ("", "expected a term"),
        ("nodecov", "missing a required argument: 'attr'"),
        ("isolates(1)", "at most 0"),
        ("gwesp(log(2), fixed=TRUE)", r"not evaluated, so log\(...\)"),
        ("nodecov(__import__('os'))", "not evaluated"),
        ("gwesp(fixed=TRUE)", "decay must be a finite number"),
        ("degree(0:99999999)", "more than 100,000 values"),
        ("degree(" + "c(" * 50, "nested"),
        ("degree(4)", "degree4 is constant"),
        ("mutual", "only for directed networks"),
        ("nodecov('gaps')", "'gaps' has missing values, at 1"),
        ("nodecov('side')", "not numeric"),
        ("nodefactor('grade', levels=7)", r"positions from 1 to 3.*I\(c"),
        ("nodefactor('side', levels='c')", "unknown level, 'c'"),
        ("edgecov('lopside')", "Did you mean 'lopsided'"),
        ("edgecov('lopsided')", "not symmetric"),
        ("edgecov('holes')", "missing values"),
    ],
)
def test_faults_are_named(formula, message):
    with pytest.raises(ValueError, match=message):
        terms.statistics(NETWORK, formula)


def test_damaged_formulas_raise_only_our_errors():
    rng, n_read = np.random.default_rng(0), 0
    pieces = [
        "edges",
        "+",
        "nodemix",
        "(",
        "'side'",
        ",",
        "levels2",
        "=",
        "-",
        "c",
        "(",
        "1",
        ",",
        "2",
        ")",
        ")",
        "+",
        "gwesp",
        "(",
        "0.5",
        ",",
        "fixed",
        "=",
        "TRUE",
        ")",
        "+",
        "offset",
        "(",
        "degree",
        "(",
        "1",
        ":",
        "2",
        ")",
        ")",
        "+",
        "nodefactor",
        "(",
        "~",
        "grade",
        ",",
        "levels",
        "=",
        "I",
        "(",
        "7",
        ")",
        ")",
        "+",
        "sum",
        "(",
        "2",
        ")",
        "+",
        "triadcensus",
        "(",
        "1",
        ")",
        "+",
        "absdiff",
        "(",
        "'grade'",
        ",",
        "2",
        ")",
    ]
    for _ in range(1500):
        damaged = list(pieces)
        damaged[rng.integers(len(pieces))] = rng.choice([*pieces, "", "NULL", "Inf", "1e999"])
        with contextlib.suppress(ValueError):
            n_read += len(terms.statistics(NETWORK, " ".join(damaged))) > 0
    assert 20 < n_read < 750
