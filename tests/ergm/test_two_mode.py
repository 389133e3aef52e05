"""Two modes and structural zeros, against every network that can exist, and against R."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from sknetmodels import ERGM, Dyads, Network, ValuedERGM, terms
from sknetmodels.datasets import load_davis
from sknetmodels.ergm import simulate
from sknetmodels.ergm._failures import UnboundedError

from ..terms.two_modes import known_to_r, network_of_case
from .enumeration import agreeing, maximum_likelihood
from .settings import (
    CROSSING,
    DIRECTED,
    MODES,
    TWO_MODE,
    UNDIRECTED,
    WITH_ZEROS,
    Setting,
    X,
    each_setting,
    with_gaps,
)


def check_fit(setting, model, y, names, values=(0, 1), log_base=0.0, margin=1e-4):
    every = setting.networks(values)
    table, consistent = setting.table(every, names), agreeing(every, y)
    best, errors, log_likelihood = maximum_likelihood(table, log_base, consistent)
    model.set_params(terms=names, random_state=0).fit(setting.network(y))
    assert (abs(model.coef_ - best) < margin * errors).all()
    assert_allclose(model.summary()["std_error"], errors, rtol=max(margin, 1e-3))
    found, error = model.log_likelihood(return_error=True)
    assert abs(found - log_likelihood(model.coef_)) < 4 * error + 1e-8
    n_observed = (~np.isnan(y[setting.variables])).sum()
    assert model.bic() == pytest.approx(-2 * found + len(names) * np.log(n_observed))

    logs = log_base + table @ model.coef_
    means = np.tensordot(special.softmax(logs), every, 1)
    given = np.tensordot(special.softmax(logs[consistent]), every[consistent], 1)
    expected = np.where(np.isnan(y), given, means)
    expected = expected[MODES == 1][:, MODES == 2] if setting.two_mode else expected
    reloaded = pickle.loads(pickle.dumps(model))
    assert_allclose(reloaded.predict_ties(), expected, atol=margin / 4)
    return every, logs, consistent


@each_setting
@pytest.mark.parametrize("gaps", [False, True])
def test_exact_fits_and_their_scores(setting, gaps):
    whole = setting.matrix(setting.ties)
    y = with_gaps(setting, whole) if gaps else whole
    names = ["edges", "mutual" if setting.directed else "absdiff('x')"]
    every, logs, consistent = check_fit(setting, model := ERGM(), y, names)
    assert model.method_ == "exact"
    if gaps:
        held_out = setting.network(np.where(np.isnan(y), whole, np.nan))
        truth = logs[agreeing(every, whole)].item() - special.logsumexp(logs[consistent])
        assert model.score(held_out) == pytest.approx(truth / 2)
    else:
        n_variables = len(setting.variables[0])
        assert model.score(model.network_) == pytest.approx(model.log_likelihood() / n_variables)


@pytest.mark.parametrize(
    ("setting", "term", "gaps"),
    [
        (TWO_MODE, "cycle(4)", False),
        (WITH_ZEROS, "b1dsp(0)", False),
        (DIRECTED, "ttriple", False),
        (UNDIRECTED, "triangle", False),
        (TWO_MODE, "cycle(4)", True),
    ],
)
def test_monte_carlo_fits(setting, term, gaps):
    y = setting.matrix(setting.ties) + setting.matrix([(5, 2)] * gaps, np.nan)
    check_fit(setting, model := ERGM(), y, ["edges", term], margin=0.15)
    assert model.method_ == "mcmc"


@pytest.mark.parametrize("setting", [WITH_ZEROS, DIRECTED], ids=["zeros", "arcs"])
@pytest.mark.parametrize("low", [0, 1])
def test_valued_fits(setting, low):
    """Where zero is not in the range, an impossible tie is zero all the same."""
    values, pairs = low + np.arange(3), np.column_stack(setting.variables)
    y = with_gaps(setting, setting.matrix(pairs, np.resize(values[[2, 0, 1, 0, 1]], len(pairs))))
    names = ["sum", "mutual" if setting.directed else "b2cov('x')"]
    check_fit(
        setting, model := ValuedERGM(reference=f"uniform({low}, {low + 2})"), y, names, values
    )
    for sample in model.sample(3):
        assert np.isin(sample.to_numpy()[setting.possible], values).all()


@pytest.mark.parametrize("scale", [1, 5000])
def test_poisson_counts_and_normal_ties(scale):
    counts = np.random.default_rng(0).poisson(2 * scale, (3, 4))
    network = Network(counts, two_mode=True)
    model = ValuedERGM("sum + b1sociality + b2sociality").fit(network)
    means = np.outer(counts.sum(1), counts.sum(0)) / counts.sum()
    assert_allclose(model.predict_ties(), means, rtol=1e-6)
    assert model.log_likelihood() == pytest.approx(stats.poisson.logpmf(counts, means).sum())
    assert model.sample(random_state=0).mode_sizes == (3, 4)
    normal = ValuedERGM("sum + sum(pow=2)", reference="normal").fit(network)
    truth = stats.norm.logpdf(counts, counts.mean(), counts.std()).sum()
    assert normal.log_likelihood() == pytest.approx(truth)


def test_the_pseudo_likelihood_is_a_regression_on_the_possible_ties():
    ties = load_davis().biadjacency.toarray()
    model = ERGM("edges + b1star(2)", method="mple").fit(load_davis())
    others = ties.sum(axis=1, keepdims=True) - ties
    chances = special.expit(model.coef_[0] + model.coef_[1] * others)
    assert_allclose([(ties - chances).sum(), ((ties - chances) * others).sum()], 0, atol=1e-6)
    assert model.log_pseudo_likelihood_ == pytest.approx(
        stats.bernoulli.logpmf(ties, chances).sum()
    )


def test_a_sample_of_zeros_stands_for_the_possible_ones():
    ties = 1.0 * (np.random.default_rng(0).random((400, 30)) < 0.3)
    problem = ERGM("edges + b1star(2)", method="mple").fit(Network(ties, two_mode=True))._problem()
    rng, eta = np.random.default_rng(0), np.array([-1, 0.02])
    whole, sampled = (problem.tabulator().pseudo(rng, None, most) for most in (np.inf, 5000))
    assert sampled.value(eta) == pytest.approx(whole.value(eta), rel=2e-3)


def test_extremes_are_those_of_the_possible_ties():
    full = WITH_ZEROS.network(1.0 * WITH_ZEROS.possible)
    with pytest.warns(UserWarning, match="infinite"):
        assert ERGM().fit(full).coef_.item() == np.inf
    assert terms.statistics(full, "density + equalto(0)").tolist() == pytest.approx([1, 0])
    assert 0.9 < ERGM(prior_strength=1).fit(full).predict_ties().max() < 1
    with pytest.warns(UserWarning, match="infinite"):
        model = ERGM("edges + b1concurrent", random_state=0).fit(load_davis())
    assert model.coef_[1] == np.inf


def test_without_any_two_way_dyad_there_is_no_reciprocity_to_fit():
    backward = [(j, i) for i in range(4) for j in range(i + 1, 4)]
    setting = Setting(4, True, False, backward, [(0, 1), (1, 3)])
    network = setting.network(setting.matrix(setting.ties))
    with pytest.raises(ValueError, match="mutual is constant"):
        ERGM("edges + mutual").fit(network)
    assert ERGM("asymmetric").fit(network).coef_.item() == pytest.approx(special.logit(2 / 6))


def test_folds_of_dyads_hold_out_possible_ties_only():
    dyads = Dyads(load_davis(), random_state=0)
    train, test = np.split(np.arange(dyads.shape[0]), [dyads.shape[0] // 2])
    model = ERGM().fit(fold := dyads[np.ix_(train, train)])
    assert special.expit(model.coef_.item()) == pytest.approx(
        fold.network.n_ties / fold.network.n_observed
    )
    dependent = ERGM("edges + b2star(2)", effective_size=100, prior_strength=1, random_state=0)
    assert dependent.fit(fold).score(dyads[np.ix_(test, train)]) > -0.8


@pytest.mark.parametrize("new", [0, 1], ids=["mode 2", "mode 1"])
@pytest.mark.parametrize("term", ["b2cov('x')", "b1star(2)", "b1sociality"])
def test_the_rows_of_a_new_node_have_a_proper_distribution(new, term):
    start, train = WITH_ZEROS.matrix(CROSSING), np.delete(np.arange(7), new)
    model = ERGM(["edges", term], prior_strength=1, effective_size=50, random_state=0)
    model.fit(WITH_ZEROS.network(start)[np.ix_(train, train)])
    partners, total = np.flatnonzero(WITH_ZEROS.possible[new]), 0
    for ties in np.ndindex(*[2] * len(partners)):
        start[new, partners] = start[partners, new] = ties
        row = WITH_ZEROS.network(start)[np.ix_([new], train)]
        total += np.exp(model.score(row) * len(partners))
    assert total == pytest.approx(1)
    means = model.predict_ties(row)[0]
    assert np.array_equal(means > 0, WITH_ZEROS.possible[new, train])
    if term == "b2cov('x')":
        x = X[train] if MODES[new] == 1 else X[new]
        assert_allclose(means, special.expit(model.coef_[0] + model.coef_[1] * x) * (means > 0))


def test_a_new_node_cannot_be_answered_where_the_reverse_is_impossible():
    y = 1.0 * (np.random.default_rng(0).random((9, 9)) < 0.4) * (1 - np.eye(9))
    y[0, 8] = y[8, 1] = 0
    whole = Network(y, impossible=[(0, 8), (8, 1)])
    model = ERGM("edges + mutual").fit(whole[:8, :8])
    one, both = np.exp([model.coef_[0], model.coef_ @ [2, 1]])
    expected = np.array([one / (1 + one), 0, *[(one + both) / (1 + 2 * one + both)] * 6])
    assert_allclose(model.predict_ties(whole[8:, :8])[0], expected)
    assert model.score(whole[8:, :8]) == pytest.approx(
        stats.bernoulli.logpmf(y[8, :8], expected).sum() / 7
    )


def test_simulate_keeps_the_modes_and_the_zeros():
    network = WITH_ZEROS.network(np.zeros((7, 7)))
    counts = simulate(network, "edges", [0.5], 400, output="statistics", random_state=0)["edges"]
    assert counts.mean() == pytest.approx(10 * special.expit(0.5), abs=0.3)
    drawn = simulate(network, "sum", [0], reference="uniform(1, 2)", random_state=0)
    assert np.array_equal(drawn.to_numpy() > 0, WITH_ZEROS.possible)


def test_what_has_no_meaning_is_refused():
    with pytest.raises(ValueError, match="rank all others"):
        ValuedERGM(reference="rank").fit(load_davis())
    with pytest.raises(ValueError, match="too slow to simulate"):
        ERGM("edges + cycle(6)").fit(load_davis())
    with pytest.raises(ValueError, match="center=TRUE takes the mean over all pairs"):
        terms.statistics(DIRECTED.network(np.zeros((4, 4))), "nodeocovar(TRUE)")
    with pytest.raises(ValueError, match="no dyad"):
        simulate(Network([[0]], two_mode=True, impossible=[(0, 1)]), "edges", [0])
    with pytest.raises(UnboundedError):
        simulate(TWO_MODE.network(np.zeros((7, 7))), "sum", [0.1], reference="geometric")


@pytest.mark.parametrize(
    "case",
    [
        "clubs_independent",
        "memmott_geometric",
        "davis_stars",
        "davis_shared_partners",
        "fungus_degrees",
    ],
)
def test_fits_agree_with_r(case):
    known = known_to_r(case)
    model = ValuedERGM(reference=known["reference"]) if "reference" in known else ERGM()
    model.set_params(terms=known["formula"], random_state=0).fit(network_of_case(known))
    assert model.coef_names_.tolist() == known["coef_names"]
    truth = known.get("exact_mle", known)
    margin = 1e-3 if model.method_ == "exact" else 0.25
    assert (abs(model.coef_ - truth["estimates"]) < margin * np.array(truth["std_errors"])).all()
    assert_allclose(model.summary()["std_error"], truth["std_errors"], rtol=0.1)
    if "loglik" in truth:
        found, error = model.log_likelihood(return_error=True)
        assert abs(found - truth["loglik"]) < 4 * error + 0.01


@pytest.mark.slow
@pytest.mark.parametrize("term", ["gwb1degree", "gwb2degree", "gwb1dsp", "gwb2dsp"])
def test_a_curved_term_recovers_its_decay(term):
    sizes = (400, 40) if term in ("gwb1degree", "gwb2dsp") else (40, 400)
    theta = np.array([-2.0, -1.5, 0.8] if "degree" in term else [-2.5, -0.3, 0.8])
    formula = f"edges + {term}(0.5)"
    network = simulate(Network(np.zeros(sizes), two_mode=True), formula, theta, random_state=0)
    model = ERGM(formula, prior_strength=0.01, random_state=0).fit(network)
    assert model.coef_names_.tolist() == ["edges", term, f"{term}.decay"]
    assert (abs(model.coef_ - theta) < 3.5 * model.summary()["std_error"]).all()
