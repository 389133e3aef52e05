"""The estimators as users meet them: recovery, predictions, reports and refusals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, spatial, special, stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import train_test_split

from sknetmodels import Dyads, LatentFactorModel, LatentSpaceModel, Network, NetworkGLM, P1Model
from sknetmodels.datasets import load_hansell, load_sampson
from sknetmodels.hierarchical import _data

from ..helpers import slow, with_gaps
from .cases import CASES, noise

short = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
FORMULA = "nodeocov('age') + nodematch('office')"
# From a predictor and a normal score to a tie.
TIES = {
    "bernoulli": lambda eta, z: 1 * (eta + z > 0),
    "ordinal": lambda eta, z: np.digitize(eta + z, [0, 0.7, 1.5]),
    "normal": lambda eta, z: eta + 0.5 * z,
    "correlation": lambda eta, z: np.tanh(eta + 0.5 * z),
    "poisson": lambda eta, z: stats.poisson.ppf(special.ndtr(z), np.exp(eta)),
    "negative_binomial": lambda eta, z: stats.nbinom.ppf(special.ndtr(z), 4, 4 / (4 + np.exp(eta))),
}


def scores(size, q, rng):
    first, second = rng.standard_normal((2, size, size))
    return np.triu(first, 1) + np.triu(np.tanh(q) * first + second / np.cosh(q), 1).T


def hollow(ties, **data):
    return Network(ties * (1 - np.eye(len(ties))), **data)


def simulated(family, size, seed=0):
    """Return a network and its true parameters by name."""
    rng = np.random.default_rng(seed)
    age, office = rng.uniform(20, 60, size), rng.integers(2, size=size)
    a, b = rng.multivariate_normal([0, 0], [[0.3, 0.1], [0.1, 0.2]], size).T
    eta = -1 + (0.02 * age + a)[:, None] + b + 0.5 * np.equal.outer(office, office)
    truth = {"intercept": -1, "nodeocov.age": 0.02, "nodematch.office": 0.5, "reciprocity": 0.6}
    truth |= {
        "variance[sender]": 0.3,
        "variance[receiver]": 0.2,
        "covariance[sender, receiver]": 0.1,
    }
    truth |= {"cut[1, 2]": 0.7, "cut[2, 3]": 1.5} if family == "ordinal" else {}
    truth |= {} if family in ("bernoulli", "ordinal", "poisson") else {"dispersion": 0.25}
    ties = TIES[family](eta, scores(size, 0.6, rng))
    return hollow(ties, node_data={"age": age, "office": office}), pd.Series(truth)


def assert_recovered(model, truth):
    table = model.summary().loc[truth.index]
    assert (abs(table["estimate"] - truth) < 3.5 * table["std_error"]).all(), table


@pytest.mark.parametrize("family", TIES)
def test_the_mode_recovers_the_parameters(family):
    network, truth = simulated(family, 36)
    model = NetworkGLM(family, covariates=FORMULA, method="map", random_state=0)
    assert_recovered(model.fit(with_gaps(network)), truth)


@short
@pytest.mark.parametrize("family", [x if x == "bernoulli" else slow(x) for x in TIES])
def test_parameters_are_recovered_and_the_mode_is_near_the_posterior(family):
    network, truth = simulated(family, 36)
    settings = {"covariates": FORMULA, "n_draws": 200, "n_chains": 1, "random_state": 0}
    fits = [
        NetworkGLM(family, method=m, **settings).fit(with_gaps(network)) for m in ("mcmc", "map")
    ]
    assert_recovered(fits[0], truth)
    posterior, mode = (fit.summary().loc[truth.index] for fit in fits)
    assert (abs(posterior["estimate"] - mode["estimate"]) < posterior["std_error"]).all()
    assert_allclose(mode["std_error"], posterior["std_error"], rtol=0.45)


@pytest.mark.slow
@short
@pytest.mark.parametrize("method", [pytest.param("mcmc", marks=pytest.mark.study), "map"])
@pytest.mark.parametrize("family", ["bernoulli", "ordinal", "normal", "poisson"])
def test_intervals_cover(family, method):
    covered, count = [], 300 if (family, method) == ("poisson", "mcmc") else 150
    for seed in range(count):
        network, truth = simulated(family, 25, seed)
        model = NetworkGLM(family, covariates=FORMULA, method=method, n_draws=500, n_chains=1)
        table = model.set_params(random_state=seed).fit(network).summary().loc[truth.index]
        covered.append((table["lower"] < truth) & (truth < table["upper"]))
    shares = pd.DataFrame(covered).mean()
    print(f"\n{family}, {method}: {shares.round(2).to_dict()}")
    assert shares.min() >= (
        stats.binom.ppf(0.001, count, 0.95) / count if method == "mcmc" else 0.8
    )


def test_assortativity_slopes_and_varying_reciprocity_and_dispersion_are_recovered():
    rng, size = np.random.default_rng(0), 70
    age, near = rng.uniform(20, 60, size), spatial.distance.squareform(rng.random(2415))
    a, b, slopes, mutual, spread = rng.normal(0, [[0.6], [0.6], [0.8], [0.3], [0.4]], (5, size))
    a, b = a - a.mean() + 0.05 * (age - age.mean()), b - b.mean()
    eta = a[:, None] + b + 0.5 * np.outer(a, b) + (1 + slopes[:, None]) * (near - 0.5)
    z = scores(size, 0.2 + np.add.outer(mutual, mutual) + 0.6 * near, rng)
    ties = eta + 0.4 * np.exp(np.add.outer(spread, spread) / 2) * z
    model = NetworkGLM(
        covariates="nodeocov('age')",
        random_slopes="edgecov('near')",
        reciprocity="node",
        reciprocity_covariates="edgecov('near')",
        assortativity=True,
        node_dispersion=True,
        method="map",
        random_state=0,
    ).fit(hollow(ties, node_data={"age": age}, dyad_data={"near": near}))
    truth = {"assortativity": 0.5, "nodeocov.age": 0.05, "edgecov.near": 1}
    truth |= {"reciprocity.edgecov.near": 0.6, "variance[sender_slope.edgecov.near]": 0.64}
    truth |= {"variance[node_reciprocity]": 0.09, "variance[node_dispersion]": 0.16}
    assert_recovered(model, pd.Series(truth))
    found = model.set_output(transform="pandas").transform(model.network_).iloc[:, 2:]
    for column, exact in zip(found.T.to_numpy(), (slopes, mutual, spread), strict=True):
        assert stats.linregress(column, exact).slope == pytest.approx(1, abs=0.25)


@short
@pytest.mark.parametrize(
    ("method", "n_blocks", "n_draws"),
    [slow("mcmc", "auto", 200), ("mcmc", 3, 50), ("map", "auto", 50)],
)
def test_clustered_positions_and_their_count_are_recovered(method, n_blocks, n_draws):
    rng, blocks = np.random.default_rng(0), np.repeat([0, 1, 2], [25, 20, 15])
    positions = np.array([[0, 0], [3.5, 0], [0, 3]])[blocks] + rng.normal(0, 0.5, (60, 2))
    distances = spatial.distance_matrix(positions, positions)
    model = LatentSpaceModel(n_blocks=n_blocks, method=method, n_draws=n_draws, random_state=0)
    model.fit(hollow(rng.poisson(np.exp(2 - distances))))
    assert_array_equal(model.labels_, blocks)
    assert spatial.procrustes(positions, model.positions_)[2] < 0.02
    assert abs(model.latent_distances() - distances).mean(axis=None) < 0.2
    if method == "mcmc":
        assert model.draws_["positions"].shape == (2, n_draws, 60, 2)
        assert model.draws_["positions"].std(axis=(0, 1)).max() < 0.4


@short
@pytest.mark.parametrize(
    ("method", "directed"), [("map", False), ("map", True), ("mcmc", False), slow("mcmc", True)]
)
def test_factors_and_their_signs_are_recovered(method, directed):
    rng = np.random.default_rng(0)
    left, right = rng.standard_normal((2, 40, 2))
    product = left * [1, -0.6] @ (right if directed else left).T
    errors = 0.5 * rng.standard_normal((40, 40))
    errors = errors if directed else np.triu(errors) + np.triu(errors).T
    model = LatentFactorModel(node_effects=None, method=method, n_draws=150, random_state=0)
    model.fit(hollow((product if directed else (product + product.T) / 2) + errors))
    assert abs(model.sender_factors_ @ model.receiver_factors_.T - product).mean() < 0.2
    spectrum = np.linalg.svd(product)[1][:2] if directed else np.linalg.eigvalsh(product)[[-1, 0]]
    assert_allclose(model.factor_sizes_, spectrum / 40, atol=0.06)


def test_needless_factors_do_not_spoil_the_quick_fit():
    train, test = train_test_split(Dyads(simulated("bernoulli", 40)[0]), random_state=0)
    plain, rich = (LatentFactorModel(k, method="map", random_state=0).fit(train) for k in (0, 4))
    assert rich.score(test) > plain.score(test) - 0.02


def test_without_a_prior_fixed_logit_effects_are_p1s():
    network, shared = (
        simulated("bernoulli", 30)[0],
        {"covariates": "nodematch('office')", "prior_strength": 0},
    )
    exact = P1Model(None, **shared).fit(network)
    model = NetworkGLM(
        link="logit", node_effects="fixed", reciprocity=None, method="map", tol=1e-9, **shared
    )
    assert model.fit(network).aic() == pytest.approx(exact.aic())
    assert_allclose(model.summary(), exact.summary()[:2], atol=1e-3)
    assert_allclose(model.sender_, exact.sender_, atol=1e-3)
    with pytest.raises(ValueError, match="infinite"):
        model.set_params(covariates=None).fit(load_hansell())


@short
def test_scores_and_predictions_average_over_the_draws():
    train, test = train_test_split(Dyads(with_gaps(simulated("normal", 12)[0])), random_state=0)
    model = NetworkGLM(covariates=FORMULA, n_draws=20, random_state=0).fit(train)
    draws = {name: part.reshape(40, *part.shape[2:]) for name, part in model.draws_.items()}
    age, office = train.network.node_data.to_numpy().T
    means = draws["sender"] + np.outer(draws["nodeocov.age"], age) + draws["intercept"][:, None]
    means = means[:, :, None] + draws["receiver"][:, None]
    means += draws["nodematch.office"][:, None, None] * np.equal.outer(office, office)
    assert_allclose(model.predict_ties(), means.mean(axis=0) * (1 - np.eye(12)))
    ties, total = test.network.to_numpy(), 0
    for i, j in np.transpose(np.triu_indices(12, 1)):
        seen = ~np.isnan(ties[[i, j], [j, i]])
        gaps = ((ties - means)[:, [i, j], [j, i]])[:, seen]
        if seen.any():
            covariances = np.where(np.eye(seen.sum()), 1, draws["dyad_correlation"][:, None, None])
            covariances = covariances * draws["dispersion"][:, None, None]
            total += np.log(
                np.mean([*map(stats.multivariate_normal.pdf, gaps, 0 * gaps, covariances)])
            )
    assert model.score(test) == pytest.approx(total / test.network.n_observed)


def test_new_rows_bring_their_covariates_and_their_probabilities_sum_to_one():
    network = simulated("bernoulli", 40)[0]
    model = NetworkGLM(covariates=FORMULA, assortativity=True, method="map", random_state=0)
    model.fit(network[np.ix_(range(4), range(4))])
    ties = np.zeros((20, 20))
    ties[4:, :4] = np.array(list(np.ndindex(2, 2, 2, 2)))
    data = network.node_data.iloc[[0, 1, 2, 3, *[9] * 16]].reset_index(drop=True)
    rows = Network(ties, directed=True, node_data=data)[np.ix_(range(4, 20), range(4))]
    assert special.logsumexp(model.place_new_nodes(rows).log_probability) == pytest.approx(
        0, abs=1e-9
    )

    rows, model = network[np.ix_(range(30, 40), range(30))], model.fit(network[:30, :30])
    office, means = network.node_data["office"].to_numpy(), model.predict_ties(rows)
    same = np.equal.outer(office[30:], office[:30])
    gaps = special.ndtri(means[same]).mean() - special.ndtri(means[~same]).mean()
    assert gaps == pytest.approx(model.coef_[2], abs=0.15)
    assert model.transform(rows).shape == (10, 2)


@short
@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
@pytest.mark.parametrize("reciprocity", [None, slow("constant")])
def test_counts_in_the_millions(family, reciprocity):
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, 0.5, (2, 12))
    means = 5e6 * np.exp(a[:, None] + b)
    network = hollow(
        rng.poisson(means * (1 if family == "poisson" else rng.gamma(50, 0.02, (12, 12))))
    )
    model = NetworkGLM(family, reciprocity=reciprocity, n_draws=150, random_state=0).fit(network)
    assert model.summary()["r_hat"].max() < 1.2
    assert_allclose(
        model.predict_ties(), means * (1 - np.eye(12)), rtol=0.002 if family == "poisson" else 0.3
    )
    assert -20 < model.score(model.sample()) < 0


@pytest.mark.parametrize("family", ["poisson", slow("negative_binomial")])
def test_errors_at_the_mode_do_not_depend_on_the_size_of_the_counts(family):
    def errors(level):
        rng = np.random.default_rng(0)
        age, a, b = rng.standard_normal((3, 20))
        means = np.exp(level + (0.4 * age + a)[:, None] + b)
        means = means * (1 if family == "poisson" else rng.gamma(20, 0.05, (20, 20)))
        model = NetworkGLM(family, covariates="nodeocov('age')", method="map", random_state=0)
        return model.fit(hollow(rng.poisson(means), node_data={"age": age})).summary()["std_error"][
            :2
        ]

    assert_allclose(errors(14), errors(7), rtol=0.05)


def test_a_rare_covariate_is_not_taken_for_one_of_the_nodes():
    rng, marked = np.random.default_rng(42), np.zeros((700, 700))
    rows, columns = rng.choice(700, (2, 3), replace=False)
    marked[rows, columns] = marked[columns, rows] = 1
    ties = np.triu(rng.normal(size=marked.shape) + 5 * marked, 1)
    model = NetworkGLM(covariates="edgecov('marked')", method="map", random_state=0)
    assert model.fit(Network(ties + ties.T, dyad_data={"marked": marked})).coef_[
        1
    ] == pytest.approx(5, abs=1.5)


def test_a_sparse_networks_positions_do_not_collapse():
    rng = np.random.default_rng(0)
    positions = rng.normal(0, 6, (150, 2))
    ties = np.triu(
        rng.random((150, 150)) < special.expit(1 - spatial.distance_matrix(positions, positions)), 1
    )
    train, test = train_test_split(Dyads(ties | ties.T), random_state=0)
    flat, space = (LatentSpaceModel(d, method="map", random_state=0).fit(train) for d in (0, 2))
    assert space.score(test) > 0.93 * flat.score(test)


@pytest.mark.parametrize("link", ["probit", "logit"])
@pytest.mark.parametrize("reciprocity", [None, "constant"])
def test_separation_is_named(link, reciprocity):
    groups = np.arange(30) % 3
    ties = (np.random.default_rng(0).random((30, 30)) < 0.3) * np.equal.outer(groups, groups)
    model = NetworkGLM(link=link, node_effects=None, reciprocity=reciprocity, method="map")
    model.set_params(covariates="nodematch('g')", prior_strength=0)
    with pytest.raises(ValueError, match=r"infinite.*nodematch\.g"):
        model.fit(hollow(ties, node_data={"g": groups}))


def test_slopes_without_node_effects_pass_through_zero():
    rng = np.random.default_rng(0)
    age = rng.normal(50, 5, 30)
    ties = np.outer(rng.normal(0, 0.1, 30), age) + rng.normal(0, 0.3, (30, 30))
    model = NetworkGLM(
        node_effects=None, random_slopes="nodeicov('age')", method="map", random_state=0
    )
    assert model.fit(hollow(ties, node_data={"age": age})).dispersion_ == pytest.approx(
        0.09, rel=0.2
    )


def test_symmetric_real_ties_have_no_finite_reciprocity():
    with pytest.raises(ValueError, match="directed=False"):
        NetworkGLM().fit(
            Network(noise("normal", False, 8, np.random.default_rng(0)), directed=True)
        )


def test_results_are_in_the_users_units():
    network = simulated("normal", 20)[0]
    scaled = hollow(1e6 * network.to_numpy() + 1e7, node_data=network.node_data * [1e-4, 1])
    model = NetworkGLM(covariates=FORMULA, n_dimensions=1, method="map", tol=1e-7, random_state=0)
    first, second = (model.fit(X).coef_ for X in (network, scaled))
    assert_allclose((second - [1e7, 0, 0, 0]) / [1e6, 1e10, 1e6, 1], first, atol=0.01)


@short
@pytest.mark.filterwarnings("ignore:Beside latent terms")
@pytest.mark.parametrize("name", CASES)
def test_every_case_samples_summarises_and_copies(name):
    family, directed, settings = CASES[name]
    kind = LatentSpaceModel if "n_blocks" in settings else NetworkGLM
    network = with_gaps(noise(family, directed, 10, np.random.default_rng(0)))
    model = kind(family=family, n_draws=10, n_chains=1, random_state=0, **settings)
    for method in ("map", "mcmc"):
        model.set_params(method=method).fit(network)
        assert not model.summary().isna().any(axis=None)
        assert pickle.loads(pickle.dumps(model)).score(network) == model.score(network)
        is_latent = model.positions_.size + model.factor_sizes_.size > 0
        criterion = model.log_likelihood(conditional=True) if is_latent else model.aic()
        assert np.isfinite([model.score(model.sample()), criterion]).all()
        assert model.transform(network).shape == (10, len(model.get_feature_names_out()))


def test_short_chains_are_reported_and_jobs_change_nothing():
    model = NetworkGLM(n_draws=20, random_state=0)
    with pytest.warns(ConvergenceWarning, match="R-hat"):
        first, second = (model.set_params(n_jobs=n).fit(load_hansell()).coef_ for n in (1, 2))
    assert_array_equal(first, second)


def test_streamed_dyads_give_the_same_fit(monkeypatch):
    network = with_gaps(simulated("bernoulli", 20)[0])
    model = NetworkGLM(covariates=FORMULA, method="map", random_state=0)
    kept = model.fit(network).coef_
    monkeypatch.setattr(_data, "_KEPT_NUMBERS", 0)
    monkeypatch.setattr(_data, "CHUNK", 70)
    monkeypatch.setattr("sknetmodels.network._mask._CELLS_PER_CHUNK", 150)
    assert_allclose(model.fit(network).coef_, kept, atol=1e-6)


def test_a_level_that_the_fit_never_saw_is_warned_of():
    ties = load_sampson().to_numpy()
    model = NetworkGLM("ordinal", method="map", random_state=0).fit(np.minimum(ties, 2))
    with pytest.warns(UserWarning, match="nearest level"):
        assert model.score(Network(ties)) == model.score(Network(np.minimum(ties, 2)))


@pytest.mark.parametrize(
    ("settings", "directed", "message"),
    [
        ({"n_dimensions": 8}, True, "n_dimensions=8 is more than 8 nodes"),
        ({"n_factors": 9}, True, "n_factors=9"),
        ({"covariates": "nodeocov('one')"}, True, "constant"),
        ({"covariates": "nodeocov('age') + nodeocov('months')"}, True, "collinear"),
        ({"covariates": "nodeocov('age')", "node_effects": "fixed"}, True, "fixed node effects"),
        ({"family": "correlation"}, True, "between -1 and 1"),
        ({"family": "poisson", "link": "logit"}, True, "link='logit'"),
        ({"df": 5}, True, "df belongs"),
        ({"link": "robit", "df": 2}, True, "df must"),
        ({"node_dispersion": True}, True, "node_dispersion"),
        ({"random_slopes": "nodeocov('age')"}, True, "own covariate"),
        ({"random_slopes": {"receiver": "nodeicov('age')"}}, True, "own covariate"),
        ({"random_slopes": {"alter": "nodeicov('age')"}}, True, "keys"),
        ({"assortativity": True, "node_effects": None}, True, "assortativity"),
        ({"reciprocity": None, "reciprocity_covariates": "absdiff('age')"}, True, "reciprocity"),
        ({"reciprocity": "node"}, False, "undirected"),
        ({"reciprocity_covariates": "absdiff('age')"}, False, "undirected"),
        ({"method": "vb"}, True, "method"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(settings, directed, message):
    network = noise("bernoulli", directed, 8, np.random.default_rng(0))
    data = network.node_data.assign(one=1, months=12 * network.node_data["age"])
    with pytest.raises(ValueError, match=message):
        NetworkGLM(**settings).fit(Network(network, node_data=data))


@pytest.mark.parametrize(
    ("settings", "size", "message"),
    [
        ({}, 2001, "2,000 nodes.*method='map'"),
        ({"method": "map"}, 250_001, "250,000 nodes.*a blockmodel"),
        ({"method": "map", "covariates": "nodecov('x')"}, 50_001, "50,000 nodes.*covariates out"),
        ({"method": "map", "prior_strength": 0}, 10_001, "10,000 nodes.*positive prior_strength"),
    ],
)
def test_each_method_states_its_limit(settings, size, message):
    with pytest.raises(ValueError, match=message):
        NetworkGLM(**settings).fit(sparse.eye_array(size, k=1, format="csr"))
