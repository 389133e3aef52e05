import contextlib
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sknetmodels import Network, terms
from sknetmodels.terms._functions import FUNCTIONS, INFIX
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
        ("nets[[1]] ~ edges + + kstar(seq(2, 4, by=2))", [terms.edges(), terms.kstar([2, 4])]),
        ("x$y[, 1] ~ gwesp(1/2, fix=TRUE)", [terms.gwesp(0.5, fixed=True)]),
        ("intergraph::asNetwork(g) ~ gwesp(alpha=-2^2 + 5, , 9)", [terms.gwesp(1, cutoff=9)]),
        ("edgecov(as.matrix(data$km))", [terms.edgecov("data$km")]),
        ("nodemain(~log(`the age`))", [terms.nodecov(terms.Expression("log(`the age`)"))]),
        ("For(~nodematch(a, diff=b), a='x', b=0:1)", [terms.nodematch("x", k) for k in (0, 1)]),
        ("For(~nodecov(~x * k^2), k=-2)", [terms.nodecov(terms.Expression("x*(-2)^2"))]),
        ("nodefactor(~2020, levels=c(NA, b))", [terms.nodefactor(2020, levels=["NA", "b"])]),
        ("nodecov(LARGEST)", [terms.nodecov("LARGEST")]),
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
        ("edges + * kstar(2)", r"expected a term.\n    edges \+ \* kstar\(2\)\n {12}\^"),
        ("edges kstar(2)", r"expected '\+' between terms"),
        ("kstar(2", "expected ',' or '\\)'"),
        ("nodecov('x)", "unclosed quote"),
        ("edges ? 2", "unexpected sign"),
        ("edges * 2", "expected a term"),
        ("edges - mutual", "cannot be subtracted"),
        ("nodecov(function(x) x)", r"nodecov\(~log\(age\)\)"),
        ("nodecov(~lgo(grade))", "Did you mean 'log'"),
        ("nodecov(~grade$real)", "not evaluated"),
        ("nodecov(~log(height))", "no node attribute 'height'"),
        ("nodecov(~log(side))", "Numbers are needed"),
        ("nodecov(~log(grade - 7))", "infinite"),
        ("nodecov(~gaps + 1)", "missing values, at 1"),
        ("nodefactor(~grade == c(7, 9))", "use %in%"),
        ("absdiff(~poly(grade, 2))", "several columns"),
        ("F(~edges, ~triangle)", "one dyad-independent statistic"),
        ("Log(~gwesp(1))", "without fixed=TRUE"),
        ("Sum(list(~edges, ~degree(1:2)), 'x')", "equally many"),
        ("", "expected a term"),
        ("nodecov", "missing a required argument: 'attr'"),
        ("isolates(1)", "at most 0"),
        ("gwesp(runif(1), fixed=TRUE)", r"not evaluated, so runif\(...\)"),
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
        ("edgecov(holes, 'lopsided')", r"as 'holes\$lopsided'"),
        ("degree(c(1, ))", "expected a value"),
        ("Label(~edges, c())", "needs a label"),
        ("nodefactor(~cut(grade, c()))", "breaks must be"),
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


@pytest.mark.parametrize(
    "text",
    [
        "edges" + "*edges" * 60,
        "+".join(["edges"] * 15_000),
        "-" * 50_000 + "1",
        "degree(1" + "-1" * 40_000 + ")",
        "degree(" + "2^" * 5000 + "2)",
        "degree(rep(rep(1, 90000), 90000))",
        "degree(c(" + "1:90000," * 5000 + "1))",
        "degree(diag(9e9))",
        "For(~For(~For(~edges, a=1:999), b=1:999), c=1:999)",
        "nodecov(~" + "grade+" * 9000 + "1)",
        "nodecov(~poly(grade, 1e9))",
        "degree(" + "c(1:90000)," * 8000 + "1)",
    ],
    ids=range(12),
)
def test_a_formula_past_a_limit_is_refused(text):
    with pytest.raises(ValueError, match=r"nested|more than|at most|degree must"):
        terms.statistics(NETWORK, text)


def test_random_expressions_give_statistics_or_our_errors():
    rng, n_read = np.random.default_rng(0), 0
    atoms = [
        "grade",
        "side",
        "order",
        "boss",
        "gaps",
        "2",
        "0",
        "-1",
        "0.5",
        "'a'",
        "NULL",
        "NA",
        "Inf",
        "TRUE",
        "1:3",
        "c()",
        "diag(2)",
    ]

    def expression(depth):
        if depth == 0 or (kind := rng.random()) < 0.25:
            return rng.choice(atoms)
        parts = [expression(depth - 1) for _ in range(rng.integers(1, 4))]
        if kind < 0.5:
            return f"({f' {rng.choice([*INFIX])} '.join(parts)})"
        return f"{rng.choice([*FUNCTIONS])}({', '.join(parts)})"

    frames = [
        "nodecov(~{})",
        "nodefactor(~{})",
        "degree({})",
        "mm('side', levels2={})",
        "S(~edges, {})",
        "Sum({} ~ edges, 'x')",
    ]
    for _ in range(1500):
        with contextlib.suppress(ValueError):
            n_read += len(terms.statistics(NETWORK, rng.choice(frames).format(expression(2)))) > 0
    assert 100 < n_read < 750
