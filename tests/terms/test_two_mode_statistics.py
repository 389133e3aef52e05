"""Each term of two modes against a direct count, with the modes interleaved, and against R."""

import itertools
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import comb

from sknetmodels import Network, terms
from sknetmodels.ergm._conditionals import changes_by_state
from sknetmodels.terms import Context, Formula, Ties, read_terms
from sknetmodels.terms._term import TERMS

from .test_statistics import weights
from .two_modes import known_to_r, network_of_case

MODES = np.array([2, 1, 1, 2, 1, 2, 2, 1, 1, 2, 1])
SIDES = {mode: np.flatnonzero(mode == MODES) for mode in (1, 2)}
GROUP, AGE = np.array(list("abaabbabaaa")), np.array([3.0, 1, 4, 1, 5, 9, 2, 6, 5, 3, 2])
KIND = np.array(list("xqpyrxzqpyp"))
LEVELS = {1: "pqr", 2: "xyz"}


def network_of(y):
    nodes = pd.DataFrame({"mode": MODES, "group": GROUP, "age": AGE, "kind": KIND})
    for mode in (1, 2):  # each is empty on the other mode
        nodes[[f"age{mode}", f"kind{mode}"]] = nodes[["age", "kind"]][mode == MODES]
    whole = np.zeros((len(MODES),) * 2)
    whole[np.ix_(SIDES[1], SIDES[2])] = y
    return Network(whole + whole.T, node_data=nodes, two_mode="mode")


def of_one_mode(y, m):
    """Return the statistics of mode ``m``, whose nodes are the rows of ``y``."""
    a, o = 1.0 * (y > 0), 3 - m
    own, other, degrees = SIDES[m], SIDES[o], a.sum(1)
    rows, columns = ([KIND[SIDES[k]] == level for level in LEVELS[k]] for k in (m, o))
    upper = np.triu(np.ones((len(own),) * 2, dtype=bool), 1)
    shared, alike = (a @ a.T)[upper], KIND[own][:, None] == KIND[own]
    within = (a * (GROUP[own][:, None] == GROUP[other])).sum(1)
    leaves = np.array([a @ column for column in columns])  # [level of the leaf, centre]
    stars = np.array([[comb(count[row], 2).sum() for row in rows] for count in leaves])
    pairs = [(p, q) for q in range(3) for p in range(q + 1)]
    two_stars = [leaves[p] * leaves[q] if p < q else comb(leaves[p], 2) for p, q in pairs]

    def matching(among=True, centres=True, alpha=1.0, beta=1.0):
        ties, like = a * centres, alike * among * (upper | upper.T)
        counts = like @ ties * ties if beta < 1 else like * (ties @ ties.T)
        return (counts[counts > 0] ** min(alpha, beta)).sum() / 2

    mine, theirs, attributes = f"'kind{m}'", f"'kind{o}'", "'kind1', 'kind2'"
    truth = {
        f"b#cov('age{m}')": y.sum(1) @ AGE[own],
        f"b#factor({mine}, form='nonzero')": [(y[row] != 0).sum() for row in rows[1:]],
        "b#sociality + b#sociality(1)": [*y.sum(1)[1:], y[0].sum()],
        "b#degree(0:3)": [(degrees == d).sum() for d in range(4)],
        f"b#degree(1:2, {mine}, -1)": [(degrees[r] == d).sum() for r in rows[1:] for d in (1, 2)],
        "b#degrange(0:1, 3)": [(degrees < 3).sum(), np.isin(degrees, [1, 2]).sum()],
        f"b#degrange(2, by={mine})": [(degrees[row] >= 2).sum() for row in rows],
        "b#degrange(1, 2, 'group', TRUE)": (within == 1).sum(),
        "b#mindegree(c(1, 3))": [(degrees >= d).sum() for d in (1, 3)],
        "b#concurrent": (degrees >= 2).sum(),
        f"b#concurrent({mine})": [(degrees[row] >= 2).sum() for row in rows],
        "b#star(1:3)": [comb(degrees, k).sum() for k in (1, 2, 3)],
        "b#star(2, 'group')": comb(within, 2).sum(),
        "gwb#degree(0.7, TRUE)": weights(degrees).sum(),
        f"gwb#degree(0.7, TRUE, {mine})": [weights(degrees[row]).sum() for row in rows],
        "gwb#degree": [(degrees == d).sum() for d in range(1, len(MODES))],
        "b#dsp(0:3)": [(shared == d).sum() for d in range(4)],
        "gwb#dsp(0.7, TRUE)": weights(shared).sum(),
        "gwb#dsp": [(shared == d).sum() for d in range(1, len(MODES))],
        "b#starmix(2, 'kind')": (stars if m == 1 else stars.T).ravel(),
        "b#starmix(2, 'kind', base=1, diff=FALSE)": stars.sum(0)[1:],
        f"b#twostar({attributes})": [x[row].sum() for x in two_stars for row in rows],
        f"b#twostar('kind', b{m}levels=2, b{o}levels=-1, levels2=-1)": [
            x[rows[1]].sum() for x in two_stars[4:]
        ],
        f"b#factordistinct({theirs})": (leaves > 0).sum(),
        f"b#factordistinct({theirs}, -1)": (leaves[1:] > 0).sum(),
        f"b#covrange('age{o}')": sum(np.ptp(AGE[other][row > 0]) for row in a if row.any()),
        f"b#nodematch({mine}, levels=-1)": matching(~rows[0]),
    }
    for name, power in itertools.product(["alpha", "beta"], [0, 0.4, 1]):
        start, discount = f"b#nodematch({mine}, {name}={power}", {name: power}
        truth[f"{start})"] = matching(**discount)
        truth[f"{start}, diff=TRUE, byb{o}attr={theirs})"] = [
            matching(row, column, **discount) for row in rows for column in columns
        ]
    return {formula.replace("#", str(m)): value for formula, value in truth.items()}


def definitions(y):
    a = 1.0 * (y > 0)
    whole = np.block([[np.zeros((6, 6)), a], [a.T, np.zeros((5, 5))]])
    degrees, shared = whole.sum(1), (whole @ whole)[np.triu_indices(11, 1)]
    cycles = [len(nodes) for nodes in nx.simple_cycles(nx.Graph(whole), 6)]
    first, second = (KIND[SIDES[mode]] for mode in (1, 2))
    ages, groups = ((x[SIDES[1], None], x[SIDES[2]]) for x in (AGE, GROUP))
    mixing = [y[first == p][:, second == q].sum() for q in "xyz" for p in "pqr"]
    of_all_nodes = {
        "edges + density + meandeg": (y != 0).sum() * np.array([1, 1 / 30, 2 / 11]),
        "sum + atmost(0) + equalto(0)": [y.sum(), (y <= 0).sum(), (y == 0).sum()],
        "nodemix('kind')": mixing[1:],
        "nodemix('kind', b1levels=-1, b2levels='z', levels2=TRUE)": mixing[-2:],
        "nodemix('group', levels2=2:3)": [
            y[groups[0][:, 0] == p][:, groups[1] == q].sum() for p, q in ("ba", "ab")
        ],
        "nodematch('group')": (y * np.equal(*groups)).sum(),
        "absdiff('age')": (y * abs(np.subtract(*ages))).sum(),
        "nodecov('age')": (y * np.add(*ages)).sum(),
        "kstar(2) + twopath": [comb(degrees, 2).sum()] * 2,
        "degree(2) + isolates": [(degrees == 2).sum(), (degrees == 0).sum()],
        "dsp(0:2)": [(shared == d).sum() for d in range(3)],
        "gwdsp(0.7, TRUE) + gwnsp(0.7, TRUE)": [weights(shared).sum()] * 2,
        "cycle(c(4, 6))": [cycles.count(4), cycles.count(6)],
        "threetrail": (degrees - 1) @ whole @ (degrees - 1) / 2,
        "isolatededges": 1.0 * (degrees == 1) @ whole @ (degrees == 1) / 2,
    }
    return of_one_mode(y, 1) | of_one_mode(y.T, 2) | of_all_nodes


def test_every_term_of_two_modes_has_a_definition_here():
    covered = {type(term) for term in read_terms(list(definitions(np.zeros((6, 5)))))}
    covered |= {terms.Proj1, terms.Proj2}  # in test_operators.py
    assert covered >= {t for name, t in TERMS.items() if name in terms.__all__ and t.two_mode}


def test_every_term_for_one_kind_of_network_has_a_counterpart_of_the_other_kind():
    def fits(kind, two_mode):
        return (kind.two_mode is not False and not kind.directed) if two_mode else not kind.two_mode

    ours = [kind for name, kind in TERMS.items() if name in terms.__all__]
    for kind, two_mode in itertools.product(ours, [False, True]):
        if not fits(kind, two_mode):
            named = [TERMS[word] for word in re.findall(r"\w+", kind.counterpart) if word in TERMS]
            assert {fits(other, two_mode) for other in named} == {True}, kind


@pytest.mark.parametrize(("share", "high"), [(0.2, 1), (0.5, 1), (0.8, 1), (0.6, 3)])
def test_statistics_and_their_changes_follow_the_definitions(share, high):
    rng = np.random.default_rng(int(10 * share))
    y = 1.0 * rng.integers(1, high + 1, (6, 5)) * (rng.random((6, 5)) < share)
    truth, network = definitions(y), network_of(y)
    for formula, expected in truth.items():
        assert_allclose(terms.statistics(network, formula), expected, atol=1e-9, err_msg=formula)

    def recomputed(cell, value):
        changed = y.copy()
        changed[cell] = value
        return np.hstack(list(definitions(changed).values()))

    built = Formula(read_terms(list(truth)), Context.of(network, valued=high > 1))
    state, values = built.state(Ties.of(network)), np.array([float(high)])
    for row, column in rng.permutation(list(np.ndindex(6, 5)))[:10]:
        ends = np.array([SIDES[1][row], SIDES[2][column]])
        pairs = ends, ends[::-1].copy()
        changes = changes_by_state(state.handle, built.handle, *pairs, values, False, built.size)
        expected = recomputed((row, column), high) - recomputed((row, column), 0)
        assert_allclose(changes, [expected, expected], atol=1e-9)


@pytest.mark.parametrize("case", ["davis", "school_clubs", "memmott_valued"])
def test_values_and_names_are_those_of_r(case):
    known = known_to_r(f"statistics_{case}")
    network = network_of_case(known)
    for formula, expected in known["statistics"].items():
        found = terms.statistics(network, formula)
        assert list(found.index) == list(expected)
        assert_allclose(found, list(expected.values()), err_msg=formula)


def test_the_effect_of_a_node_is_named_for_its_place_among_all():
    found = terms.statistics(network_of(np.eye(6, 5)), "b1sociality(1:2) + b2sociality(I(3))")
    assert list(found.index) == ["b1sociality2", "b1sociality3", "b2sociality4"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("cycle(3)", "no cycle of odd length"),
        ("cycle(14)", "at most 12"),
        ("b1degree(6)", "b1degree6 is constant"),
        ("b2dsp(7)", "b2dsp7 is constant"),
        ("b1degrange(3, 3)", "each from under its to"),
        ("b1degrange(1:2, 4:6)", "as many"),
        ("b1nodematch('kind', alpha=0.5, beta=0.5)", "Give only one"),
        ("b1nodematch('kind', alpha=2)", "from 0 to 1"),
        ("b1starmix(2:3, 'kind')", "one number"),
        ("nodemix('kind', levels=1)", "Use b1levels="),
        ("b1star(2, 'kind1')", "empty on mode 2"),
    ],
)
def test_faults_are_named(formula, message):
    with pytest.raises(ValueError, match=message):
        terms.statistics(network_of(np.eye(6, 5)), formula)
