"""The p1 family on two modes and beside structural zeros, against dense regressions."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from sknetmodels import ErdosRenyi, Network, NetworkGLM, P1Model, P2Model, QuasiIndependence
from sknetmodels.datasets import load_davis
from sknetmodels.dyadic._p2_likelihood import ListedDyads


def logistic(design, ties):
    """Return the estimates, their covariance and the log-likelihood, by Newton's method."""
    x = np.zeros(design.shape[1])
    for _ in range(30):
        means = special.expit(design @ x)
        covariance = np.linalg.inv(design.T * (means * (1 - means)) @ design)
        x += covariance @ design.T @ (ties - means)
    return x, covariance, stats.bernoulli.logpmf(ties, means).sum()


def sum_to_zero(labels):
    indicators = np.eye(labels.max() + 1)[labels]
    return indicators[:, :-1] - indicators[:, -1:]


def rasch(n_rows, n_columns, deviations=(0.5, 1.0), seed=0):
    rng = np.random.default_rng(seed)
    rows, columns = (
        rng.normal(0, s, n) for s, n in zip(deviations, (n_rows, n_columns), strict=True)
    )
    distance = rng.standard_normal((n_rows, n_columns))
    chances = special.expit(rows[:, None] + columns - 0.3 + 0.5 * distance)
    return 1.0 * (rng.random(chances.shape) < chances), distance


def shuffled(network):
    return Network(network, nodes=np.random.default_rng(0).permutation(network.nodes))


def test_davis_has_the_density_of_its_252_ties():
    model = ErdosRenyi(prior_strength=0).fit(load_davis())
    assert model.mean_ == pytest.approx(89 / 252)
    assert model.bic() == pytest.approx(2 * 252 * stats.bernoulli(89 / 252).entropy() + np.log(252))


def test_a_fixed_number_of_ties_is_placed_uniformly_among_the_possible():
    network = shuffled(Network(np.eye(2, 3), two_mode=True, impossible=[(0, 3)]))
    samples = ErdosRenyi().fit(network).sample(2000, n_ties=2, random_state=0)
    _, counts = np.unique([x.biadjacency.toarray() for x in samples], axis=0, return_counts=True)
    assert {x.n_ties for x in samples} == {2}
    assert len(counts) == 10
    assert stats.chisquare(counts).pvalue > 0.001
    with pytest.raises(ValueError, match="at most 5"):
        ErdosRenyi().fit(network).sample(n_ties=6)


@pytest.mark.parametrize("shape", [(20, 16), (150, 20)])  # solved whole, and by gradients
@pytest.mark.parametrize("has_covariate", [False, True])
def test_the_rasch_model_is_a_logistic_regression(shape, has_covariate):
    ties, distance = rasch(*shape)
    ties[2, 3], ties[0, 0] = np.nan, 0
    network = Network(ties, two_mode=True, dyad_data={"d": distance}, impossible=[(0, shape[0])])
    model = P1Model(covariates="edgecov('d')" if has_covariate else None, prior_strength=0)
    model.fit(shuffled(network))
    rows, columns = (end[1:] for end in np.nonzero(~np.isnan(ties)))
    shared = [np.ones(len(rows)), distance[rows, columns]][: 1 + has_covariate]
    design = np.column_stack([*shared, sum_to_zero(rows), sum_to_zero(columns)])
    x, covariance, value = logistic(design, ties[rows, columns])
    nodes = [*range(shape[0] - 1), *range(shape[0], sum(shape) - 1)]
    summary = model.summary().loc[model.coef_names_ + [f"effect[{node}]" for node in nodes]]
    assert_allclose(summary["estimate"], x, atol=1e-6)
    assert_allclose(summary["std_error"], np.sqrt(covariance.diagonal()), rtol=1e-4)
    assert (model.log_likelihood(), model.n_parameters()) == (pytest.approx(value), len(x))
    assert_allclose([model.row_effects_.sum(), model.column_effects_.sum()], 0, atol=1e-9)


def test_a_row_without_ties_has_an_infinite_effect():
    ties = rasch(12, 10)[0]
    ties[0] = 0
    with pytest.warns(UserWarning, match="effect term of 0"):
        model = P1Model(prior_strength=0).fit(Network(ties, two_mode=True))
    assert model.row_effects_[0] == -np.inf
    for axis in (0, 1):
        assert_allclose(model.predict_ties().sum(axis=axis), ties.sum(axis=axis), atol=1e-6)


def test_known_blocks_have_a_cell_for_each_pair_across():
    ties, kinds = rasch(30, 24)[0], np.r_[np.arange(30) % 2, np.arange(24) % 3]
    network = shuffled(Network(ties, two_mode=True, node_data={"kind": kinds}))
    model = P1Model(blocks="kind", prior_strength=0).fit(network)
    assert model.block_effects_.shape == (2, 3)
    assert model.n_parameters() == 6 + 54 - 5
    residuals = network.biadjacency - model.predict_ties()
    rows, columns = (np.eye(3)[network.node_data["kind"].iloc[side]] for side in network._sides)
    assert_allclose(rows.T @ residuals @ columns, 0, atol=1e-6)


def test_quasi_independence_is_proportional_fitting():
    ties = np.random.default_rng(0).poisson(5, (3, 4)) * 1.0
    possible = np.ones((3, 4))
    ties[[0, 2], [1, 3]] = possible[[0, 2], [1, 3]] = 0
    network = Network(ties, two_mode=True, impossible=[(0, 4), (2, 6)])
    model, expected = QuasiIndependence(prior_strength=0).fit(network), possible.copy()
    for axis in (0, 1) * 100:
        expected *= ties.sum(axis, keepdims=True) / expected.sum(axis, keepdims=True)
    assert_allclose(model.predict_ties(), expected, atol=1e-7)
    assert model.degrees_of_freedom_ == 2 * 3 - 2
    assert model.log_likelihood() == pytest.approx(stats.poisson.logpmf(ties, expected).sum())
    assert model.arc_strength().shape == (3, 4)
    assert_allclose(model.arc_strength().iloc[1], ties[1] / expected[1], rtol=1e-6)


def test_the_intervals_of_each_modes_variance_cover():
    model, n_networks = P1Model(node_effects="random", covariates="edgecov('d')"), 200
    truth = {"density": -0.3, "edgecov.d": 0.5, "variance[row]": 0.25, "variance[column]": 1}
    covered = np.zeros(4)
    for seed in range(n_networks):
        ties, distance = rasch(60, 40, seed=seed)
        model.fit(Network(ties, two_mode=True, dyad_data={"d": distance}))
        rows = model.summary().loc[list(truth)]
        covered += (rows["lower"] < [*truth.values()]) & (rows["upper"] > [*truth.values()])
    assert covered.min() >= stats.binom.ppf(0.001, n_networks, 0.95)
    assert model.n_parameters() == 4


def test_two_samplers_and_the_variational_fit_agree():
    ties, distance = rasch(60, 40)
    network = shuffled(Network(ties, two_mode=True, dyad_data={"d": distance}))
    models = P2Model(effective_size=300), NetworkGLM(link="logit"), P1Model(node_effects="random")
    for model in models:
        model.set_params(covariates="edgecov('d')", random_state=0).fit(network)
    p2, glm, p1 = (model.summary().head(4) for model in models)
    assert list(p2.index[1:]) == list(glm.index[1:]) == list(p1.index[1:])
    errors = p2["std_error"].to_numpy()
    assert abs((glm["estimate"].to_numpy() - p2["estimate"]) / errors).max() < 0.25
    assert abs((p1["estimate"] - p2["estimate"]) / errors).max() < 0.5  # a mode beside a mean
    assert_allclose(glm["std_error"], errors, rtol=0.2)
    for model in models[1:]:
        assert np.corrcoef(model.row_effects_, models[0].row_effects_)[0, 1] > 0.99


def test_the_likelihood_of_random_effects_against_quadrature():
    ties = np.array([[1, 1, 1, 0], [1, 0, 1, 0], [1, 0, 0, 0]])
    points, weights = np.polynomial.hermite_e.hermegauss(25)
    weights, grid = weights / weights.sum(), np.array(list(itertools.product(range(25), repeat=3)))

    def exact(model):
        estimates = model.summary()["estimate"]
        of_rows, of_columns = np.sqrt(estimates[["variance[row]", "variance[column]"]])
        # [rows' effects, row, column's effect]; given the rows', the columns are independent.
        chances = special.expit(
            estimates.iloc[0] + of_rows * points[grid, None] + of_columns * points
        )
        given = [np.where(y[:, None], chances, 1 - chances).prod(axis=1) @ weights for y in ties.T]
        return np.log(np.prod(given, axis=0) @ weights[grid].prod(axis=1))

    network = Network(ties, two_mode=True)
    glm = NetworkGLM(link="logit", method="map", random_state=0).fit(network)
    value, error = glm.log_likelihood(return_error=True)
    assert abs(value - exact(glm)) < 4 * error
    p1 = P1Model(node_effects="random").fit(network)
    assert p1.log_likelihood() < exact(p1) < p1.log_likelihood() + 1


def with_lone_arcs():
    rng = np.random.default_rng(0)
    upper = np.triu(rng.random((14, 14)) < 0.35, 1)
    ties = 1.0 * ((upper | upper.T) ^ (rng.random((14, 14)) < 0.15))
    possible = (rng.random((14, 14)) > 0.2) & ~np.eye(14, dtype=bool)
    ties = np.where(possible, np.where(rng.random((14, 14)) < 0.1, np.nan, ties), 0)
    return Network(ties, impossible=np.argwhere(~possible)), ties, possible


def by_enumeration(density, reciprocity, ties, possible):
    """Return the log-likelihood and each tie's chance, from the states that a dyad can have."""
    total, chances = 0, np.zeros(ties.shape)
    for i, j in itertools.combinations(range(len(ties)), 2):
        states = np.array(
            list(itertools.product(range(1 + possible[i, j]), range(1 + possible[j, i])))
        )
        shares = special.softmax(density * states.sum(axis=1) + reciprocity * states.prod(axis=1))
        total += np.log(shares[(states != 1 - ties[[i, j], [j, i]]).all(axis=1)].sum())
        chances[[i, j], [j, i]] = shares @ states
    return total, chances


def test_an_impossible_arc_takes_its_states_from_a_dyad():
    network, *dense = with_lone_arcs()
    model = P1Model(node_effects=None, prior_strength=0).fit(network)
    best = optimize.minimize(lambda x: -by_enumeration(*x, *dense)[0], [0, 0], tol=1e-8)
    assert_allclose(model.coef_, best.x, atol=1e-4)
    value, chances = by_enumeration(*model.coef_, *dense)
    assert_allclose([model.log_likelihood(), model.score(network) * network.n_observed], value)
    assert_allclose(model.predict_ties(), chances)
    train = np.arange(1, 14)
    model.fit(network[np.ix_(train, train)])
    rows = model.predict_ties(network[np.ix_([0], train)])
    assert_allclose(rows[0], by_enumeration(*model.coef_, *dense)[1][0, 1:])

    sampled = ListedDyads(network, P2Model()._lay_out(network), np.arange(14))
    assert sampled(np.r_[best.x, np.zeros(28)])[0] == pytest.approx(-best.fun)
