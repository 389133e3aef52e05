"""The blockmodel with covariates against dense regressions and planted structure."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special
from sklearn.metrics import adjusted_rand_score

from sknetmodels import CovariateBlockModel, Network

from ..helpers import load_with_pair_covariates, log_density, with_gaps

FORMULA = "nodematch('office') + absdiff('age')"
MEAN = {"bernoulli": special.expit, "poisson": np.exp}
kinds = pytest.mark.parametrize(
    ("family", "directed"), [(family, directed) for family in MEAN for directed in (False, True)]
)


def pair_covariates(data):
    office, age = data["office"].to_numpy(), data["age"].to_numpy()
    return np.dstack([office[:, None] == office, abs(age[:, None] - age)])


def simulated(n_nodes, family, directed, contrast=2.0, spread=0.4, level=-2.5, seed=0):
    """The offices matter more than the blocks, and would hide them from a plain blockmodel."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"office": rng.integers(2, size=n_nodes), "age": rng.random(n_nodes)})
    data["block"] = blocks = np.arange(n_nodes) % 3
    effects = spread * rng.standard_normal((2, n_nodes))
    logs = level + contrast * np.eye(3)[np.ix_(blocks, blocks)] + pair_covariates(data) @ [2, -1]
    means = MEAN[family](logs + effects[0][:, None] + effects[int(directed)])
    ties = rng.poisson(means) if family == "poisson" else 1 * (rng.random(means.shape) < means)
    upper = np.triu(ties, 1)
    return Network(upper + (np.tril(ties, -1) if directed else upper.T), node_data=data)


@kinds
@pytest.mark.parametrize("node_effects", ["fixed", None])
def test_known_blocks_reach_a_dense_regression(family, directed, node_effects):
    network = with_gaps(simulated(36, family, directed, 0.7, 0.2, -1), 0.1)
    model = CovariateBlockModel(
        covariates=FORMULA, node_effects=node_effects, blocks="block", prior_strength=0
    ).fit(network)
    ties, blocks = network.to_numpy(), model.labels_
    rows, columns = np.nonzero(~np.isnan(ties) & ~(np.eye if directed else np.tri)(36, dtype=bool))
    ends = np.array([blocks[rows], blocks[columns]])
    design = [pair_covariates(network.node_data)[rows, columns]]
    design.append(np.eye(9)[[3, 1] @ (ends if directed else np.sort(ends, axis=0))])
    if node_effects:
        sides = [np.eye(36)[rows], np.eye(36)[columns]]
        design += sides if directed else [sum(sides)]
    design, y = np.hstack(design), ties[rows, columns]

    def loss(x):
        means = MEAN[family](design @ x)
        return -log_density(family, y, means, 0).sum(), design.T @ (means - y)

    best = optimize.minimize(loss, np.zeros(design.shape[1]), jac=True, method="BFGS")
    means = MEAN[family](design @ best.x)
    assert model.log_likelihood() == pytest.approx(-best.fun)
    assert_allclose(model.coef_, best.x[:2], atol=1e-4)
    assert_allclose(model.predict_ties()[rows, columns], means, rtol=1e-3)
    logs = model.block_matrix_[*ends] + model.sender_[rows] + model.receiver_[columns]
    assert_allclose(logs + design[:, :2] @ model.coef_, design @ best.x, atol=1e-3)
    variances = means * (1 - means if family == "bernoulli" else 1)
    errors = np.sqrt(np.linalg.pinv(design.T * variances @ design, 1e-10).diagonal()[:2])
    assert_allclose(model.summary().loc[model.coef_names_, "std_error"], errors, rtol=1e-3)
    assert model.n_parameters() == np.linalg.matrix_rank(design)


@kinds
def test_blocks_behind_stronger_covariates_are_recovered(family, directed):
    network = with_gaps(simulated(120, family, directed), 0.1)
    model = CovariateBlockModel(3, covariates=FORMULA, n_init=1, random_state=0).fit(network)
    assert adjusted_rand_score(network.node_data["block"], model.labels_) > 0.95
    assert_allclose(model.coef_, [2, -1], atol=0.35)


@pytest.mark.parametrize(("contrast", "count"), [(0, 1), (2, 3)])
def test_the_count_is_that_of_the_blocks_beyond_the_covariates(contrast, count):
    model = CovariateBlockModel("auto", covariates=FORMULA, n_init=1, random_state=0)
    assert model.fit(simulated(90, "bernoulli", False, contrast)).n_blocks_ == count


@pytest.mark.filterwarnings("ignore:Some statistics are at their extreme")
def test_shared_fungi_are_fitted_as_well_as_by_r():
    trees = load_with_pair_covariates("fungus_tree", directed=False)
    by_r = "221211441232222121331212331231324223234223144244334"  # blockmodels 1.1.5
    trees = Network(trees, node_data={"by_r": [*by_r]})
    formula = " + ".join(f"edgecov('{name}')" for name in trees.dyad_data)
    model = CovariateBlockModel(4, covariates=formula, node_effects=None, prior_strength=0)
    sizes = trees.node_data["by_r"].value_counts()
    by_r = model.set_params(blocks="by_r").fit(trees).log_likelihood() + sizes @ np.log(sizes / 51)
    for seed in range(3):
        found = model.set_params(blocks=None, random_state=seed).fit(trees).log_likelihood()
        assert found >= by_r - 1e-6
