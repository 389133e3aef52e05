"""Each term against its definition, written with dense matrices, and against R."""

import itertools
import json
import math

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import comb, gammaln

from sknetmodels import Network, terms
from sknetmodels.ergm._conditionals import changes_by_state
from sknetmodels.terms._context import Context
from sknetmodels.terms._formula import Formula
from sknetmodels.terms._parser import read_terms
from sknetmodels.terms._state import Ties
from sknetmodels.terms._term import TERMS

from ..helpers import DATA, load_shared

SIZE = 9
GROUP = np.array(list("bacabcaab"))
AGE = np.array([3.0, 1, 4, 1, 5, 2, 2, 6, 5])
OFF = ~np.eye(SIZE, dtype=bool)
GAP = np.subtract.outer(AGE, AGE)
SAME = GROUP[:, None] == GROUP
PAIR_DATA = {"dense": np.add.outer(AGE, AGE) ** 0.5, "sparse": 1.5 * np.eye(SIZE)[::-1]}
PAIR_DATA["before"] = 1.0 * (abs(GAP) == 1)


def network_of(ties, directed):
    covariates = {"node_data": {"group": GROUP, "age": AGE}, "dyad_data": PAIR_DATA}
    return Network(ties, directed=directed, **covariates)


def random_ties(directed, low, high, seed):
    rng = np.random.default_rng(seed)
    ties = rng.integers(low, high + 1, (SIZE, SIZE)) * (rng.random((SIZE, SIZE)) < 0.3 + seed / 4)
    return 1.0 * (ties * OFF if directed else np.triu(ties, 1) + np.triu(ties, 1).T)


def weights(counts, decay=0.7):
    return np.exp(decay) * (1 - (1 - np.exp(-decay)) ** counts)


def definitions(y, directed):
    """Return the true statistics of every term that applies, by formula."""
    a, share = 1.0 * (y > 0), 1 if directed else 0.5
    sent, received, paths = a.sum(1), a.sum(0), a @ a

    graph = nx.DiGraph(a) if directed else nx.Graph(a)
    cycles = [len(nodes) for nodes in nx.simple_cycles(graph, 5)]

    def total(values):
        return share * values[OFF].sum()

    def ends(levels, out=1, into=1):
        return [total(y * (out * (k == GROUP)[:, None] + into * (k == GROUP))) for k in levels]

    truth = {
        "edges + nonzero + edges(form='sum')": [total(y != 0), total(y != 0), total(y)],
        "sum + sum(pow=2)": [total(y), total(y**2)],
        "nodematch('group')": total(y * SAME),
        "nodematch('group', form='nonzero')": total((y != 0) * SAME),
        "nodematch('group', diff=TRUE, levels=-2)": [total(y * SAME * (k == GROUP)) for k in "ac"],
        "nodefactor('group')": ends("bc"),
        "nodecov('age')": total(y * np.add.outer(AGE, AGE)),
        "absdiff('age') + absdiff('age', 2)": [total(y * abs(GAP)), total(y * GAP**2)],
        "absdiffcat('age')": [total(y * (abs(GAP) == k)) for k in range(1, 6)],
        "edgecov('dense') + edgecov(sparse) + edgecov(as.matrix(before), 'weight')": [
            total(y * x) for x in PAIR_DATA.values()
        ],
        "atleast(c(0, 2)) + atmost(1)": [total(y >= 0), total(y >= 2), total(y <= 1)],
        "greaterthan(1) + smallerthan(1)": [total(y > 1), total(y < 1)],
        "equalto(0) + equalto(2, 1)": [total(y == 0), total(abs(y - 2) <= 1)],
        "isolates": (sent + received == 0).sum(),
        "twopath": total(paths),
        "density + meandeg": [(y != 0).sum() / OFF.sum(), (y != 0).sum() / SIZE],
        "cycle(3:5)": [cycles.count(k) for k in (3, 4, 5)],
        "transitiveties + cyclicalties": [total(a * (paths > 0)), total(a * (paths.T > 0))],
    }
    partners = {"OTP": paths, "ITP": paths.T, "OSP": a @ a.T, "ISP": a.T @ a}
    partners["RTP"] = (a * a.T) @ (a * a.T)
    for (kind, counts), (stem, pairs) in itertools.product(
        partners.items(), [("esp", a), ("dsp", 1), ("nsp", 1 - a)]
    ):
        truth[f"{stem}(0:3, '{kind}')"] = [total(pairs * (counts == k)) for k in range(4)]
        truth[f"gw{stem}(0.7, TRUE, type='{kind}')"] = total(pairs * weights(counts))
        truth[f"dgw{stem}(type='{kind}')"] = [total(pairs * (counts == k)) for k in range(1, SIZE)]
    truth["desp(1) + ddsp(1)"] = [total(a * (paths == 1)), total(paths == 1)]

    nonnegative = y.min() >= 0
    if nonnegative:
        truth["CMP + sum(pow=0.5)"] = [total(gammaln(y + 1)), total(np.sqrt(y))]
        strong = 1.0 * (y > 1)
        truth["transitiveties(1)"] = total(strong * (strong @ strong > 0))
        means = {"min": np.minimum, "geomean": lambda p, q: np.sqrt(p * q)}
        for path, combine, affect in itertools.product(means, ["max", "sum"], means):
            best = getattr(np, combine)(means[path](y[:, :, None], y[None]), axis=1)
            arguments = f"weights('{path}', '{combine}', '{affect}')"
            truth[f"transitive{arguments}"] = total(means[affect](y, best))
            truth[f"cyclical{arguments}"] = total(means[affect](y, best.T))
    for center, root in itertools.product([0, 1], [0, 1][: 1 + nonnegative]):
        x = np.sqrt(y) if root else y
        x = (x - center * x[OFF].mean()) * OFF
        arguments = f"covar({center}, '{['identity', 'sqrt'][root]}')"
        for stem, z in [("nodeo", x), ("nodei", x.T)] if directed else [("node", x)]:
            truth[stem + arguments] = total(z.T @ z) / (SIZE - 2)

    for side, degrees in [("o", sent), ("i", received)] if directed else [("", sent)]:
        truth[f"{side}degree(0:3)"] = [(degrees == k).sum() for k in range(4)]
        truth[f"{side or 'k'}star(1:3)"] = [comb(degrees, k).sum() for k in (1, 2, 3)]
        truth[f"gw{side}degree(0.7, fixed=TRUE)"] = weights(degrees).sum()
        truth[f"{side}degrange(from=2:3, to=c(4, Inf))"] = [
            np.isin(degrees, [2, 3]).sum(),
            (degrees >= 3).sum(),
        ]
        truth[f"gw{side}degree"] = [(degrees == k).sum() for k in range(1, SIZE)]
    cells = [(p, q) for q in "abc" for p in "abc" if directed or p <= q][1:]
    mixing = [
        y[p == GROUP][:, q == GROUP].sum() / (1 if directed or p != q else 2) for p, q in cells
    ]
    truth["nodemix('group')"] = mixing
    if not directed:
        triples = [a[np.ix_(t, t)].sum() / 2 for t in itertools.combinations(range(SIZE), 3)]
        truth["triadcensus(0:3)"] = [triples.count(k) for k in range(4)]
        truth["triangle + triangles"] = [np.trace(paths @ a) / 6] * 2
        truth["triangle('group')"] = np.trace(np.linalg.matrix_power(a * SAME, 3)) / 6
        truth["threetrail"] = total(a * np.outer(sent - 1, sent - 1))
        truth["isolatededges"] = total(a * np.outer(sent == 1, sent == 1))
        truth["concurrent"] = (sent >= 2).sum()
        return truth | {"sociality": y.sum(1)[1:]}

    transitive, cyclic = (a * paths).sum(), np.trace(paths @ a) / 3
    if nonnegative:
        truth["mutual('geometric')"] = np.sqrt(y * y.T).sum() / 2
    return truth | {
        "ttriple + ctriple + triangle": [transitive, cyclic, transitive + cyclic],
        "cycle(2)": cycles.count(2),
        "triadcensus(0:15)": list(nx.triadic_census(nx.DiGraph(a)).values()),
        "mutual + asymmetric": [np.minimum(y, y.T).sum() / 2, (a != a.T).sum() / 2],
        "mutual(same='group')": (np.minimum(y, y.T) * SAME).sum() / 2,
        "mutual('nabsdiff') + mutual('product')": [-abs(y - y.T).sum() / 2, (y * y.T).sum() / 2],
        "nodeofactor('group') + nodeifactor('group')": ends("bc", 1, 0) + ends("bc", 0, 1),
        "nodeocov('age') + nodeicov('age')": [y.sum(1) @ AGE, y.sum(0) @ AGE],
        "sender + receiver(nodes=TRUE)": [*y.sum(1)[1:], *y.sum(0)],
        "diff('age') + diff('age', 0)": [total(y * GAP), total(y * np.sign(GAP))],
        "diff('age', 2, 'h-t', sign.action='posonly')": total(y * np.maximum(-GAP, 0) ** 2),
    }


def more_definitions(y, directed):
    """The same for the rarer terms, and for the operators."""
    a, share, old = 1.0 * (y > 0), 1 if directed else 0.5, AGE > 2
    sent, received, paths, either, both = a.sum(1), a.sum(0), a @ a, np.maximum(a, a.T), a * a.T
    cells = [(p, q) for q in "abc" for p in "abc" if directed or p <= q]
    pooled, weight = np.array([[1, 0, 2], [0, 1, 0], [2, 0, 0]]), np.unique(GROUP, False, True)[1]

    def total(values):
        return share * values[OFF].sum()

    def triangles(ties):
        return np.trace(np.linalg.matrix_power(ties, 3)) / 6

    def two_paths(ties):
        return share * ((ties @ ties).sum() - np.trace(ties @ ties))

    def closed(ties):
        return total(ties * weights(ties @ ties))

    n_ties, n_paths, pooled = total(y != 0), total(paths), pooled[np.ix_(weight, weight)]
    between = y[np.ix_(old, ~old)]
    truth = {
        "smalldiff('age', 1)": total(y * (abs(GAP) <= 1)),
        "attrcov('group', matrix(c(1, 0, 2, 0, 1, 0, 2, 0, 0), 3))": total(y * pooled),
        "nodemix('group', levels2=matrix(c('p', NA, 'q', NA, 'p', NA, 'q', NA, NA), 3))": [
            total(y * (pooled == k)) for k in (1, 2)
        ],
        "mm('group', levels2=TRUE)": [
            y[p == GROUP][:, q == GROUP].sum() * (share if p == q else 1) for p, q in cells
        ],
        "mm(age > 2 ~ group)": [y[old == p][:, q == GROUP].sum() for q in "abc" for p in (0, 1)][
            1:
        ],
        "hamming(before)": total((y != 0) != PAIR_DATA["before"]),
        "ininterval(1, 3) + ininterval(0, 2, '[]')": [total(y == 2), total((y >= 0) & (y <= 2))],
        "dnsp(1)": total((1 - a) * (paths == 1)),
        "nodecovrange('age')": sum(np.ptp(AGE[row > 0]) for row in either if row.any()),
        "nodefactordistinct('group', levels=-1)": sum(
            len({*GROUP[row > 0]} - {"a"}) for row in either
        ),
        "F(~sum + twopath, ~!nodematch('group'))": [total(y * ~SAME), two_paths(a * ~SAME)],
        "F(~gwesp(0.7, TRUE), ~absdiff('age') <= 2)": closed(a * (abs(GAP) <= 2)),
        "NodematchFilter(~twopath, 'group')": two_paths(a * SAME),
        "S(~nodecov('age') + twopath, ~age > 2)": [
            total(y * np.add.outer(AGE, AGE) * np.outer(old, old)),
            two_paths(a[np.ix_(old, old)]),
        ],
        "S(~sum + b1star(2), age > 2 ~ age <= 2)": [
            between.sum(),
            comb((between > 0).sum(1), 2).sum(),
        ],
        "B(~edges + twopath, ~atleast(2))": [total(y >= 2), two_paths(1.0 * (y >= 2))],
        "B(~twopath, 'nonzero') + B(~nodematch('group'), 'sum')": [
            two_paths(1.0 * (y != 0)),
            total(y * SAME),
        ],
        "F(~B(~S(~twopath, 2:8), ~atleast(2)), ~!nodematch('group'))": two_paths(
            (1.0 * (y >= 2) * ~SAME)[1:8, 1:8]
        ),
        "Sum(list(2 ~ edges, -1 ~ twopath, ~atmost(1)), 'x')": 2 * n_ties - n_paths + total(y <= 1),
        "Sum('mean' ~ sum + F(~twopath, ~nodematch('group')), 'x')": (
            total(y) + two_paths(a * SAME)
        )
        / 2,
        "Label(~edges + twopath, 'x') + Offset(~sum, 1)": [n_ties, n_paths, total(y)],
        "Log(~edges + F(~twopath, ~nodematch('group')), log0=-3)": [
            np.log(x) if x else -3 for x in (n_ties, two_paths(a * SAME))
        ],
        "Exp(~density)": np.exp((y != 0).sum() / OFF.sum()),
        "Prod(list(~edges, 0.5 ~ twopath), 'x')": n_ties * n_paths**0.5,
    }
    census = nx.triadic_census(nx.DiGraph(a))
    truth["balance"] = census["102"] + census["300"]
    if not directed:
        ends = sent[np.argwhere(a).T]
        if y.min() >= 0:
            roots = (np.sqrt(y) - np.sqrt(y)[OFF].mean()) * OFF
            truth["nodesqrtcovar"] = total(roots.T @ roots) / (SIZE - 2)
        stars = [(-2.0) ** (2 - k) * comb(sent, k).sum() for k in range(2, SIZE)]
        return truth | {
            "degree1.5 + concurrentties": [(sent**1.5).sum(), np.maximum(sent - 1, 0).sum()],
            "altkstar(2, TRUE) + opentriad": [sum(stars), census["201"]],
            "tripercent": 100 * census["300"] / max(census["300"] + census["201"], 1),
            "degcor": np.corrcoef(ends)[0, 1] if ends.size and np.ptp(ends) else 0,
            "dyadcov(dense)": total(a * PAIR_DATA["dense"]),
        }

    upper, arcs = np.triu(a) + np.triu(a).T, [*map(tuple, np.argwhere(a))]
    trails = [
        sum(
            len({x, middle, z}) == 3
            for middle in arcs
            for x in arcs
            if x[near] == middle[0]
            for z in arcs
            if z[far] == middle[1]
        )
        for near, far in ((1, 0), (1, 1), (0, 0), (0, 1))
    ]
    return truth | {
        "idegree1.5 + odegree1.5": [(received**1.5).sum(), (sent**1.5).sum()],
        "m2star + transitive + intransitive": [n_paths, total(a * paths), total((1 - a) * paths)],
        "simmelian + nearsimmelian + simmelianties": [
            census["300"],
            census["210"],
            total(both * (both @ both > 0)),
        ],
        "threetrail + cycle(3, semi=TRUE)": [*trails, triangles(either)],
        "nodeocovrange('age') + nodeicovrange('age')": [
            sum(np.ptp(AGE[row > 0]) for row in x if row.any()) for x in (a, a.T)
        ],
        "nodeofactordistinct('group') + nodeifactordistinct('group')": [
            sum(len({*GROUP[row > 0]}) for row in x) for x in (a, a.T)
        ],
        "dyadcov(dense)": [
            (PAIR_DATA["dense"] * x).sum() for x in (both / 2, np.tril(a - both), np.triu(a - both))
        ],
        "mutual('nsqdiff') + mutual('threshold', 2) + mutual('threshold', 0)": [
            -((y - y.T) ** 2).sum() / 2,
            *(total(np.minimum(y, y.T) >= k) / 2 for k in (2, 0)),
        ],
        "Symmetrize(~edges + triangle)": [total(np.maximum(y, y.T) != 0) / 2, triangles(either)],
        "Symmetrize(~triangle, 'strong') + Symmetrize(~triangle, 'upper')": [
            triangles(both),
            triangles(upper),
        ],
        "Symmetrize(~sum(2) + atleast(3))": [
            total(np.maximum(y, y.T) ** 2) / 2,
            total(np.maximum(y, y.T) >= 3) / 2,
        ],
        "Symmetrize(~nodecovar, 'strong')": total(np.minimum(y, y.T) @ np.minimum(y, y.T))
        / 2
        / (SIZE - 2),
        "Symmetrize(~edges, 'lower')": np.tril(y != 0).sum(),
    }


def test_every_term_has_a_definition_here():
    formulas = [
        f
        for define in (definitions, more_definitions)
        for d in (False, True)
        for f in define(np.zeros((SIZE, SIZE)), d)
    ]
    covered = {type(term) for term in read_terms(formulas)}
    ours = {t for n, t in TERMS.items() if n in terms.__all__ and not t.two_mode}
    assert covered | {terms.offset, terms.interaction} == ours


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("low", "high"), [(1, 1), (1, 4), (-2, 3)])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("definitions", [definitions, more_definitions])
def test_statistics_and_their_changes_follow_the_definitions(
    definitions, directed, low, high, seed
):
    y = random_ties(directed, low, high, seed)
    truth, network = definitions(y, directed), network_of(y, directed)
    for formula, expected in truth.items():
        assert_allclose(terms.statistics(network, formula), expected, atol=1e-9, err_msg=formula)

    def recomputed(i, j, value):
        changed = y.copy()
        changed[i, j], changed[j, i] = value, y[j, i] if directed else value
        everything = definitions(changed, directed)
        return np.hstack([everything[formula] for formula in truth])

    built = Formula(read_terms(list(truth)), Context.of(network, valued=high > 1))
    state, values = built.state(Ties.of(network)), np.array([low, high], dtype=float)
    for i, j in np.random.default_rng(seed).permutation(np.argwhere(OFF))[:12]:
        pair = np.array([i]), np.array([j])
        changes = changes_by_state(state.handle, built.handle, *pair, values, False, built.size)
        expected = [recomputed(i, j, value) - recomputed(i, j, 0) for value in values]
        assert_allclose(changes, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("case", "n_terms"),
    [
        ("faux_mesa_high", 41),
        ("karate_valued", 34),
        ("lazega_friendship", 65),
        ("sheep_valued", 42),
    ],
)
def test_values_and_names_are_those_of_r(case, n_terms):
    path = DATA.parent / "reference" / "statistics.json"
    if not path.exists():
        pytest.skip("needs R's results, in a folder called reference beside the networks")
    known = json.loads(path.read_text())[case]
    network = load_shared(known["data_folder"], known["directed"], known["data_file"])
    ours = {f: x for f, x in known["statistics"].items() if f.split("(")[0] in TERMS}
    assert len(ours) == n_terms
    for formula, expected in ours.items():
        found = terms.statistics(network, formula)
        assert list(found.index) == list(expected)
        assert_allclose(found, list(expected.values()), err_msg=formula)


def test_a_hub_and_a_wide_network():
    star = nx.star_graph(300)
    assert terms.statistics(star, "kstar(2) + degree(300)").tolist() == [math.comb(300, 2), 1]


def test_unobserved_ties_are_not_silently_zeros():
    with pytest.warns(UserWarning, match="1 unobserved"):
        assert terms.statistics([[0, 1], [np.nan, 0]], "edges").item() == 1
