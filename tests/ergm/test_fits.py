"""Estimates, errors, likelihoods and predictions against enumeration, closed forms and R."""

import itertools

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.model_selection import GridSearchCV

from sknetmodels import ERGM, Dyads, ErdosRenyi, Network, ValuedERGM
from sknetmodels.datasets import load_eies, load_karate_club, load_sampson, make_blockmodel
from sknetmodels.ergm import simulate

from ..helpers import load_shared
from .enumeration import agreeing, all_networks, maximum_likelihood, statistics

NAN = np.nan
X = np.array([0.0, 0, 1, 2, 2, 1])
KITE = nx.to_numpy_array(nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (1, 3)]))
ARCS = np.array([[0, 1, 1, 0], [1, 0, 1, 0], [0, 0, 0, 1], [0, 1, 0, 0.0]])
COUNTS = np.array([[0, 3, 1, 0], [3, 0, 2, 1], [1, 2, 0, 0], [0, 1, 0, 0.0]])
SENT_COUNTS = np.array([[0, 3, 0], [2, 0, 1], [1, 0, 0.0]])
TINY = {
    "undirected": (KITE, ["edges", "absdiff('x')", "triangle"], [(0, 4), (2, 3)]),
    "directed": (ARCS, ["edges", "ttriple"], [(0, 3), (3, 0), (2, 1)]),
    "mutual": (ARCS, ["edges", "mutual"], [(1, 3), (3, 1), (2, 0)]),
    "counts": (COUNTS, ["sum", "transitiveweights"], [(1, 3)]),
    "mutual counts": (SENT_COUNTS, ["sum", "mutual"], [(0, 2)]),
}


class Tiny:
    """A fit on a few nodes, with every network that there could have been."""

    def __init__(self, case, gaps, **settings):
        ties, names, missing = TINY[case]
        self.whole = Network(ties, node_data={"x": X[: len(ties)]})
        self.network, directed = Network(self.whole, missing=missing * gaps), self.whole.directed
        most = int(ties.max())
        self.networks = all_networks(len(ties), directed, np.arange(most + 1))
        self.table = statistics(self.networks, directed, names, X[: len(ties)])
        self.log_base = np.log(special.comb(most, self.networks)).sum(axis=(1, 2)) / (2 - directed)
        self.consistent = agreeing(self.networks, self.network.to_numpy())
        model = ERGM() if most == 1 else ValuedERGM(reference=f"binomial({most})")
        self.model = model.set_params(terms=names, random_state=0, **settings).fit(self.network)
        self.probabilities = special.softmax(self.log_base + self.table @ self.model.coef_)


@pytest.mark.parametrize(
    ("case", "gaps", "method"),
    [
        *itertools.product(["mutual", "mutual counts"], [False, True], ["auto"]),
        ("undirected", False, "auto"),
        ("directed", True, "auto"),
        ("counts", True, "auto"),
        ("mutual", False, "mcmc"),
    ],
)
def test_fits_match_enumeration(case, gaps, method):
    tiny = Tiny(case, gaps, method=method, effective_size=20_000)
    model = tiny.model
    best, errors, log_likelihood = maximum_likelihood(tiny.table, tiny.log_base, tiny.consistent)
    exact = method == "auto" and "mutual" in case
    assert model.method_ == ("exact" if exact else "mcmc")
    assert (model.mc_error_ > 0).all() != exact
    assert (abs(model.coef_ - best) < 4 * model.mc_error_ + 1e-5).all()
    assert_allclose(model.summary()["std_error"], errors, rtol=1e-4 if exact else 0.06)
    value, error = model.log_likelihood(return_error=True)
    assert error < 0.02
    assert abs(value - log_likelihood(model.coef_)) < 4 * error + 1e-9
    assert model.aic() == pytest.approx(-2 * value + 2 * len(best))
    assert exact or list(model.sampled_statistics_) == list(model.effective_sizes_.index)


@pytest.mark.parametrize("case", TINY)
def test_predictions_match_enumeration(case):
    tiny = Tiny(case, True)
    model, ties, seen = tiny.model, tiny.whole.to_numpy(), ~np.isnan(tiny.network.to_numpy())
    given = tiny.probabilities * tiny.consistent / (tiny.probabilities @ tiny.consistent)
    means = np.where(
        seen, *(np.tensordot(p, tiny.networks, 1) for p in (tiny.probabilities, given))
    )
    tolerance = 1e-9 if model.method_ == "exact" else 0.04
    assert_allclose(model.predict_ties(), means, atol=tolerance * ties.max())

    test, total = Network(np.where(seen, NAN, ties), directed=tiny.whole.directed), 0
    for i, j in itertools.combinations(range(len(ties)), 2):
        dyad = np.full(ties.shape, NAN)
        dyad[i, j], dyad[j, i] = test.to_numpy()[i, j], test.to_numpy()[j, i]
        total += np.log(given @ agreeing(tiny.networks, dyad))
    assert model.score(test) == pytest.approx(total / test.n_observed, abs=tolerance)


@pytest.mark.slow
def test_monte_carlo_errors_are_honest():
    fits = [
        ERGM("edges + triangle", effective_size=200, random_state=s).fit(KITE) for s in range(100)
    ]
    spread = np.std([fit.coef_ for fit in fits], axis=0)
    assert_allclose(np.mean([fit.mc_error_ for fit in fits], axis=0), spread, rtol=0.2)


def test_a_curved_fit_matches_enumeration():
    networks = all_networks(6, False)
    degrees = networks.sum(axis=1)
    table = np.column_stack(
        [degrees.sum(axis=1) / 2, *((degrees == k).sum(1) for k in range(1, 6))]
    )
    ties = nx.to_numpy_array(
        nx.Graph([(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (4, 5), (2, 3)])
    )
    model = ERGM("edges + gwdegree", prior_strength=1, effective_size=20_000, random_state=0).fit(
        ties
    )
    precision, centre = model._prior

    def log_posterior(theta):
        weights = np.exp(theta[2]) * (1 - (1 - np.exp(-theta[2])) ** np.arange(1, 6))
        logs = table @ np.r_[theta[0], theta[1] * weights]
        value = special.log_softmax(logs)[agreeing(networks, ties)].item()
        return value - (theta - centre) @ precision @ (theta - centre) / 2

    assert list(model.coef_names_) == ["edges", "gwdegree", "gwdegree.decay"]
    errors = model.summary()["std_error"].to_numpy()
    for step in np.diag(0.01 * errors):
        gradient = (log_posterior(model.coef_ + step) - log_posterior(model.coef_ - step)) / 0.02
        assert abs(gradient) < 0.05


@pytest.mark.parametrize(
    ("constraints", "axis"), [("edges", (1, 2)), ("odegrees", 2), ("idegrees", 1)]
)
def test_constrained_fits_and_absolute_likelihoods(constraints, axis):
    networks = all_networks(4, True)
    fixed = networks.sum(axis=axis) == ARCS[None].sum(axis=axis)
    networks = networks[fixed.reshape(len(networks), -1).all(axis=1)]
    table = statistics(networks, True, ["mutual"])
    best, _, log_likelihood = maximum_likelihood(table, 0, agreeing(networks, ARCS))
    model = ERGM("mutual", constraints=constraints, random_state=0).fit(ARCS)
    assert abs(model.coef_ - best) < 4 * model.mc_error_
    assert model.log_likelihood() == pytest.approx(log_likelihood(model.coef_), abs=0.05)
    means = np.tensordot(special.softmax(table @ model.coef_), networks, 1)
    assert_allclose(model.predict_ties(), means, atol=0.05)
    assert np.isfinite(model.score(ARCS))


def test_a_likelihood_that_is_only_relative_says_so():
    model = ERGM("triangle", constraints="degrees", random_state=0).fit(
        nx.florentine_families_graph()
    )
    with pytest.warns(UserWarning, match="relative to the model with all coefficients zero"):
        assert model.log_likelihood() > -0.05


def test_rankings_recover_their_coefficient():
    start = np.array([np.insert(np.arange(1.0, 12), i, 0) for i in range(12)])
    ranks = simulate(start, "mutual('nabsdiff')", [0.4], reference="rank", random_state=0)
    model = ValuedERGM("mutual('nabsdiff')", reference="rank", random_state=0).fit(ranks)
    row = model.summary(0.999).iloc[0]
    assert 0 < row["lower"] < 0.4 < row["upper"]
    assert 0 < model.log_likelihood() + 12 * special.gammaln(12) < 100


@pytest.mark.parametrize(
    ("reference", "distribution"),
    [
        ("poisson", stats.poisson),
        ("geometric", lambda mean: stats.geom(1 / (1 + mean), loc=-1)),
        ("binomial(600)", lambda mean: stats.binom(600, mean / 600)),
    ],
)
def test_a_sum_alone_is_the_references_own_family(reference, distribution):
    network = load_eies()
    y, model = (
        network.to_numpy()[~np.eye(32, dtype=bool)],
        ValuedERGM(reference=reference).fit(network),
    )
    assert model.method_ == "exact"
    assert model.log_likelihood() == pytest.approx(distribution(y.mean()).logpmf(y).sum())
    assert model.score(network) == pytest.approx(distribution(y.mean()).logpmf(y).mean())
    assert model.predict_ties(pairs=[(1, 2)]) == pytest.approx(y.mean())


@pytest.mark.parametrize(("mean", "variance"), [(0.2, 1), (50, 9), (-0.01, 1e-4)])
def test_the_normal_reference_is_the_normal_family(mean, variance):
    network = make_blockmodel([15], [[mean]], family="normal", dispersion=variance, random_state=0)
    model = ValuedERGM("sum + sum(pow=2)", reference="normal").fit(network)
    plain = ErdosRenyi(prior_strength=0).fit(network)
    assert_allclose(
        model.coef_,
        np.array([plain.mean_, (plain.dispersion_ - 1) / 2]) / plain.dispersion_,
        rtol=1e-6,
    )
    assert model.log_likelihood() == pytest.approx(plain.log_likelihood())
    assert model.score(network) == pytest.approx(plain.score(network))


def test_normal_reciprocity_is_the_bivariate_normal():
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(15, 15))
    ties = (1 + shared + shared.T + rng.normal(size=(15, 15))) * (1 - np.eye(15))
    model = ValuedERGM("sum + sum(pow=2) + mutual('product')", reference="normal").fit(ties)
    pairs = np.array([ties[~np.eye(15, dtype=bool)], ties.T[~np.eye(15, dtype=bool)]])
    bivariate = stats.multivariate_normal(pairs.mean(axis=1), np.cov(pairs, bias=True))
    assert model.log_likelihood() == pytest.approx(bivariate.logpdf(pairs.T).sum() / 2)


def test_offsets():
    free = ERGM("edges + nodematch('group')").fit(Network(load_sampson(), weight=None))
    model = ERGM(
        "edges + offset(nodematch('group'))", offset_coef={"nodematch.group": free.coef_[1]}
    )
    model.fit(free.network_)
    assert list(model.coef_names_) == ["edges", "offset(nodematch.group)"]
    assert_allclose(model.coef_, free.coef_)
    assert model.aic() == pytest.approx(free.aic() - 2)
    assert model.summary()["std_error"].iloc[1] == 0


def test_an_infinite_offset_makes_a_network_bipartite():
    women = Network(nx.davis_southern_women_graph(), two_mode=False)
    model = ERGM("edges + offset(nodematch('bipartite'))", offset_coef=[-np.inf]).fit(women)
    assert model.coef_[0] == pytest.approx(special.logit(89 / (18 * 14)))
    assert nx.is_bipartite(model.sample(random_state=0).to_networkx())


@pytest.mark.parametrize("terms", ["edges + nodecov('x')", "edges + nodecov('x') + triangle"])
@pytest.mark.parametrize(("prior_strength", "factor"), [(0, 1e6), (0, 1e-6), (1, 1e6)])
def test_units_change_only_the_coefficients_scale(terms, prior_strength, factor):
    wealth = np.random.default_rng(0).gamma(2, size=15)
    plain, scaled = (
        ERGM(terms, prior_strength=prior_strength, effective_size=200, random_state=0)
        .fit(Network(nx.florentine_families_graph(), node_data={"x": wealth * unit}))
        .summary()
        for unit in (1, factor)
    )
    scaled.iloc[1] *= factor
    assert_allclose(scaled, plain, rtol=1e-6)


@pytest.mark.parametrize(
    "terms", ["edges + mutual + nodematch('group')", "edges + sender + gwesp(0, TRUE)"]
)
def test_probabilities_of_a_new_nodes_rows_sum_to_one(terms):
    monks, train = Network(load_sampson(), weight=None), [0, 2, 3, 4, 6]
    model = ERGM(terms, prior_strength=1, random_state=0).fit(monks[np.ix_(train, train)])
    total, ties = 0, monks.to_numpy()
    for row in itertools.product([0, 1], repeat=5):
        ties[1, train] = row
        changed = Network(ties, nodes=monks.nodes, node_data=monks.node_data)
        total += np.exp(5 * model.score(changed[np.ix_([1], train)]))
    assert total == pytest.approx(1)


def test_new_nodes_bring_their_own_covariates():
    rng = np.random.default_rng(0)
    near = rng.random((18, 18))
    monks = Network(load_sampson(), weight=None, dyad_data={"near": near})
    train, test = np.arange(3, 18), np.arange(3)
    model = ERGM("edges + nodematch('group') + edgecov('near')").fit(monks[np.ix_(train, train)])
    rows, group = monks[np.ix_(test, train)], monks.node_data["group"].to_numpy()
    covariates = np.ones((3, 15)), group[test, None] == group[train], near[:3, 3:]
    expected = special.expit(np.tensordot(model.coef_, covariates, 1))
    assert_allclose(model.predict_ties(rows), expected)
    assert model.score(rows) == pytest.approx(
        stats.bernoulli.logpmf(rows.to_numpy(), expected).mean()
    )


@pytest.mark.slow
def test_a_search_over_formulas_finds_the_true_one():
    formulas = [
        "edges",
        "edges + nodematch('block')",
        "edges + nodematch('block') + gwesp(0.3, TRUE)",
    ]
    nodes = make_blockmodel([25] * 4, np.zeros((4, 4)))
    network = simulate(nodes, formulas[2], [-4.8, 1.5, 1], random_state=0)
    search = GridSearchCV(ERGM(effective_size=100, random_state=0), {"terms": formulas})
    assert (np.diff(search.fit(Dyads(network)).cv_results_["mean_test_score"]) > 0).all()


def test_pseudo_likelihood_is_not_biased_by_unobserved_ties():
    truth, terms = [-4, 0.8], "edges + gwesp(0.3, fixed=TRUE)"
    network = simulate(120, terms, truth, random_state=0)
    whole, part = (
        ERGM(terms, method="mple", random_state=0).fit(x) for x in (network, Dyads(network)[:72])
    )
    assert (abs(part.coef_ - whole.coef_) < 2 * part.summary()["std_error"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "mple"])
def test_intervals_cover(method):
    truth, terms, hits = np.array([-3.4, 0.7]), "edges + gwesp(0.3, fixed=TRUE)", []
    for seed, network in enumerate(simulate(60, terms, truth, 300, random_state=0)):
        table = (
            ERGM(terms, method=method, effective_size=300, random_state=seed).fit(network).summary()
        )
        hits.append((table["lower"] < truth) & (truth < table["upper"]))
    assert_allclose(np.mean(hits, axis=0), 0.95, atol=0.035)


LEADERS = "CMP + nonzero + sum + nodefactor('role', levels=c('Instructor', 'President'))"
MESA = "edges + nodefactor('sex') + nodematch('grade') + nodematch('race')"


def test_the_karate_faction_model_is_exact():
    model = ValuedERGM(f"{LEADERS} + absdiff('faction_id')").fit(load_karate_club())
    assert_allclose(model.coef_, [-1.8022, -7.0929, 3.3138, 0.6486, 0.6772, -0.2701], atol=6e-5)
    errors = [0.4396, 0.8384, 0.5579, 0.1331, 0.1303, 0.0417]
    assert_allclose(model.summary()["std_error"], errors, atol=6e-5)
    assert model.log_likelihood() == pytest.approx(-297.6928, abs=6e-5)


def sampson_without_three_rows():
    monks = Network(load_sampson(), weight=None)
    return Network(monks, missing=itertools.product(monks.nodes[:3], monks.nodes))


@pytest.mark.parametrize(
    ("load", "model", "estimates", "errors"),
    [
        (
            load_karate_club,
            ValuedERGM(f"{LEADERS} + transitiveweights"),
            [-0.896, -6.247, 1.734, 0.287, 0.330, 0.442],
            [0.435, 0.829, 0.582, 0.090, 0.092, 0.105],
        ),
        (
            load_karate_club,
            ValuedERGM(f"{LEADERS} + absdiff('faction_id') + transitiveweights"),
            [-1.257, -6.430, 2.370, 0.449, 0.465, -0.216, 0.360],
            [0.439, 0.832, 0.592, 0.128, 0.125, 0.038, 0.105],
        ),
        (
            sampson_without_three_rows,
            ERGM("edges + mutual + nodematch('group')"),
            [-2.262, 1.414, 2.038],
            [0.250, 0.599, 0.349],
        ),
        (
            lambda: Network(load_sampson(), weight=None),
            ERGM("mutual + nodematch('group')", constraints="odegrees"),
            [1.426, 1.976],
            [0.505, 0.306],
        ),
        (
            lambda: load_shared("florentine", False, "edges_marriage.csv"),
            ERGM("edges + triangle"),
            [-1.644, 0.134],
            [0.387, 0.601],
        ),
        (
            lambda: load_shared("florentine", False, "edges_marriage.csv"),
            ERGM("edges + nodecov('wealth')"),
            [-2.595, 0.01055],
            [0.536, 0.00467],
        ),
        (
            lambda: load_shared("faux_mesa_high", False),
            ERGM(f"{MESA} + gwesp(0.5, fixed=TRUE)"),
            [-6.193, -0.121, 1.978, 0.258, 1.215],
            [0.172, 0.074, 0.177, 0.115, 0.083],
        ),
        (
            lambda: load_shared("faux_mesa_high", False),
            ERGM(f"{MESA} + gwesp(0.5)"),
            [-6.231, -0.132, 1.969, 0.276, 1.342, 0.365],
            [0.175, 0.075, 0.173, 0.119, 0.131, 0.106],
        ),
        (
            lambda: load_shared("faux_magnolia_high", False),
            ERGM(
                "edges + nodematch('grade') + nodematch('race') + nodematch('sex')"
                " + gwesp(0.25, TRUE)"
            ),
            [-9.779, 2.744, 0.909, 0.768, 1.797],
            [0.103, 0.086, 0.073, 0.062, 0.050],
        ),
    ],
)
def test_fits_agree_with_r(load, model, estimates, errors):
    table = model.set_params(random_state=0).fit(load()).summary()
    assert (abs(table["estimate"] - estimates) < 0.25 * np.array(errors)).all()
    assert_allclose(table["std_error"], errors, rtol=0.15)


def test_pseudo_likelihood_agrees_with_r():
    model = ERGM(f"{MESA} + gwesp(0.5, fixed=TRUE)", method="mple", random_state=0)
    model.fit(load_shared("faux_mesa_high", False))
    assert_allclose(model.coef_, [-6.472469, -0.024285, 2.072074, 0.408614, 1.356256], atol=1e-6)
    assert model.log_pseudo_likelihood_ == pytest.approx(-722.300866)


@pytest.mark.parametrize(
    ("reference", "terms", "family", "mean"),
    [("poisson", "sum + CMP", "poisson", 200), ("normal", "sum + sum(pow=2)", "normal", 1e4)],
)
def test_the_prior_is_weak_for_large_ties_too(reference, terms, family, mean):
    means = mean * np.array([[1.05, 1], [1, 1.05]])
    network = make_blockmodel([10, 10], means, family=family, dispersion=4e4, random_state=0)
    plain, shrunk = (
        ValuedERGM(f"{terms} + nodematch('block')", reference=reference, prior_strength=s)
        .fit(network)
        .summary()
        for s in (0, 1)
    )
    assert (abs(shrunk["estimate"] - plain["estimate"]) < 0.5 * plain["std_error"]).all()


@pytest.mark.parametrize("deviation", [0.1, 100])
def test_normal_ties_keep_a_variance_of_one_without_their_squares(deviation):
    network = make_blockmodel([15], [[3]], family="normal", dispersion=deviation**2, random_state=0)
    y = network.to_numpy()[np.triu_indices(15, 1)]
    model = ValuedERGM("sum", reference="normal").fit(network)
    assert model.log_likelihood() == pytest.approx(stats.norm.logpdf(y, y.mean()).sum())


def test_a_normal_regression_with_little_noise_is_least_squares():
    rng, off = np.random.default_rng(0), ~np.eye(8, dtype=bool)
    x = rng.normal(size=(8, 8))
    y = rng.normal(x, 0.03) * off
    model = ValuedERGM("sum + sum(pow=2) + edgecov('x')", reference="normal")
    intercept, squares, slope = model.fit(Network(y, dyad_data={"x": x})).coef_
    assert_allclose(
        np.array([slope, intercept]) / (1 - 2 * squares), np.polyfit(x[off], y[off], 1), atol=1e-5
    )
