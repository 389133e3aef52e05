"""A method that is handed a network uses that network's covariates."""

import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from sknetmodels import (
    ERGM,
    ArcStrengthBlockModel,
    CovariateBlockModel,
    Dyads,
    LatentSpaceModel,
    MixedMembershipBlockModel,
    Network,
    NetworkGLM,
    P1Model,
    P2Model,
    ReceiverBlockModel,
    SenderBlockModel,
    StochasticBlockModel,
    ValuedERGM,
    metrics,
)
from sknetmodels.datasets import load_hansell
from sknetmodels.diagnostics import goodness_of_fit

RNG = np.random.default_rng(0)
APART = ~np.eye(27, dtype=bool)
SCHOOL = Network(
    load_hansell(),
    node_data={"age": RNG.integers(10, 14, 27)},
    dyad_data={"far": RNG.normal(size=(27, 27))},
)
BOY, AGE = (SCHOOL.node_data["sex"] == "male").to_numpy(), SCHOOL.node_data["age"].to_numpy()
BOYS = Network(SCHOOL, node_data={"sex": ["male"] * 27})
CHANGED = Network(BOYS, node_data={"age": AGE[::-1] + 1}, dyad_data={"far": np.ones((27, 27))})
TERMS = "nodematch('sex') + nodeofactor('sex') + nodeicov('age') + edgecov('far')"


def covariates(network):
    boy = (network.node_data["sex"] == "male").to_numpy()[:, None]
    age = network.node_data["age"].to_numpy()
    return np.array(np.broadcast_arrays(boy == boy.T, boy, age, network.dyad_data["far"]), float)


@pytest.mark.parametrize(
    ("model", "link"),
    [
        (ERGM(f"edges + {TERMS}"), special.logit),
        (ERGM(f"edges + {TERMS}", method="mcmc", effective_size=50), special.logit),
        (ValuedERGM(f"sum + {TERMS}"), np.log),
        (P1Model(None, node_effects=None, covariates=TERMS), special.logit),
        (CovariateBlockModel(1, node_effects=None, covariates=TERMS), special.logit),
        (
            NetworkGLM(node_effects=None, reciprocity=None, covariates=TERMS, method="map"),
            special.ndtri,
        ),
        (LatentSpaceModel(covariates=TERMS, method="map"), special.logit),
    ],
    ids=lambda x: type(x).__name__,
)
def test_predictions_and_scores_move_by_the_coefficients(model, link):
    model.set_params(random_state=0).fit(SCHOOL)
    before, stored, after = model.predict_ties(), pickle.dumps(model), model.predict_ties(CHANGED)
    shifts = np.tensordot(model.coef_[-4:], covariates(CHANGED) - covariates(SCHOOL), 1)
    assert_allclose(link(after[APART]) - link(before[APART]), shifts[APART], atol=1e-6)
    distribution = stats.poisson if link is np.log else stats.bernoulli
    logs = distribution.logpmf(SCHOOL.to_numpy()[APART], after[APART])
    assert model.score(CHANGED) == pytest.approx(logs.mean())
    assert model.score(CHANGED.to_networkx()) != pytest.approx(model.score(SCHOOL))

    assert_allclose(model.predict_ties(CHANGED[::-1, ::-1]), after[::-1, ::-1])
    assert_allclose(model.predict_ties(Dyads(CHANGED), pairs=[(4, 21)]), after[3, 20])
    assert_array_equal(model.predict_ties(SCHOOL.to_numpy()), before)
    assert pickle.dumps(model) == stored


@pytest.mark.parametrize(
    "model",
    [
        P1Model(covariates="nodematch('sex')"),
        P1Model(node_effects="random", covariates="nodematch('sex')"),
        P2Model("nodematch('sex')", effective_size=10, n_chains=1),
        CovariateBlockModel(covariates="nodematch('sex')", n_init=1),
        NetworkGLM(covariates="nodematch('sex')", method="map"),
    ],
    ids=lambda x: type(x).__name__,
)
def test_only_the_pairs_whose_covariates_change_are_predicted_otherwise(model):
    model.set_params(random_state=0).fit(SCHOOL)
    rise, mixed = model.predict_ties(BOYS) - model.predict_ties(), BOY[:, None] != BOY
    assert_allclose(rise[~mixed], 0, atol=1e-12)
    assert (rise[mixed] > 0).all()


def test_covariates_of_reciprocity_count_too():
    model = NetworkGLM(reciprocity_covariates="nodematch('sex')", method="map", random_state=0)
    assert model.fit(SCHOOL).score(BOYS) != model.score(SCHOOL)


def test_slopes_and_assortativity_stay_centred_on_the_fit():
    """Changing one node must leave the ties between the others alone."""
    terms = "nodeocov('age') + nodeicov('age')"
    settings = {"random_slopes": "nodeicov('age')", "assortativity": True, "random_state": 0}
    model = NetworkGLM(covariates=terms, method="map", **settings).fit(SCHOOL)
    older = Network(SCHOOL, node_data={"age": np.r_[20, AGE[1:]]})
    rise = model.predict_ties(older) - model.predict_ties()
    assert_allclose(rise[1:, 1:], 0, atol=1e-12)
    assert abs(rise[1:, 0]).min() > 0


def test_a_dependent_ergm_matches_enumeration():
    ties = np.array([[0, 1, 1, 0], [1, 0, 0, 0], [1, 0, 0, 1], [0, 0, 1, 0]])
    network = Network(ties, node_data={"side": list("aabb")})
    terms = "offset(edges) + offset(nodematch('side')) + offset(triangle)"
    model = ERGM(terms, offset_coef=[-2, 2, 0.5], effective_size=4000, random_state=0).fit(network)
    graphs = np.zeros((64, 4, 4))
    graphs[:, *np.triu_indices(4, 1)] = list(itertools.product([0, 1], repeat=6))
    graphs += graphs.swapaxes(1, 2)
    weights = special.softmax(0.5 * np.einsum("gij,gjk,gki->g", graphs, graphs, graphs) / 6)
    found = model.predict_ties(Network(network, node_data={"side": list("aaaa")}))
    assert_allclose(found, np.tensordot(weights, graphs, 1), atol=0.015)


def test_levels_are_those_of_the_fit():
    model = ERGM("edges + absdiffcat('age') + nodeifactor('age')").fit(SCHOOL)
    means = model.predict_ties(Network(SCHOOL, node_data={"age": np.r_[10, [13] * 26]}))
    named = dict(zip(model.coef_names_, model.coef_, strict=True))
    expected = named["edges"] + named["absdiff.age.3"] + named["nodeifactor.age.13"]
    assert means[0, 1] == pytest.approx(special.expit(expected))
    with pytest.warns(UserWarning, match=r"never saw.*99"):
        ERGM("edges + nodeifactor('age')").fit(SCHOOL).score(
            Network(SCHOOL, node_data={"age": [99] * 27})
        )


def among_boys(model):
    """Return the ties that the reported parameters give if everyone is in the boys' block."""
    if isinstance(model, P1Model):
        level = model.density_ + model.block_effects_[1, 1]
        return special.expit(level + model.sender_[:, None] + model.receiver_)
    if isinstance(model, CovariateBlockModel):
        return special.expit(model.block_matrix_[1, 1] + model.sender_[:, None] + model.receiver_)
    if isinstance(model, SenderBlockModel):
        theta = model.tie_probabilities_
        return np.broadcast_to(theta[:, 1:] if len(theta) == 27 else theta[1], (27, 27))
    if getattr(model, "degree_corrected", False):
        theta = np.outer(model.out_propensities_, model.in_propensities_)
        return -np.expm1(-theta * model.block_matrix_[1, 1])
    return np.full((27, 27), model.block_matrix_[1, 1])


@pytest.mark.parametrize(
    "model",
    [
        P1Model(None),
        CovariateBlockModel(),
        StochasticBlockModel(),
        StochasticBlockModel(degree_corrected=True),
        SenderBlockModel(),
        ReceiverBlockModel(),
        ArcStrengthBlockModel(),
        MixedMembershipBlockModel(),
    ],
    ids=lambda x: type(x).__name__,
)
def test_known_blocks_are_covariates(model):
    model.set_params(blocks="sex").fit(SCHOOL)
    assert_allclose(model.predict_ties(BOYS)[APART], among_boys(model)[APART], rtol=1e-6)
    with pytest.warns(UserWarning, match=r"never saw the block.*other"):
        found = model.predict_ties(Network(SCHOOL, node_data={"sex": ["other"] * 27}))
    assert_allclose(found, model.predict_ties())


def test_the_tools_use_them_too():
    model = ERGM("edges + nodematch('sex')").fit(SCHOOL)
    assert metrics.tie_roc_auc(model, BOYS) == 0.5 < metrics.tie_roc_auc(model, SCHOOL)
    table = goodness_of_fit(model, BOYS, statistics="edges", n_samples=50, random_state=0)
    assert table["mean"].item() == pytest.approx(702 * special.expit(model.coef_.sum()), rel=0.03)


def test_a_covariate_that_was_missing_can_be_supplied():
    gap = [tuple(SCHOOL.nodes[[0, 1]])]
    far = np.where(np.arange(729).reshape(27, 27) == 1, np.nan, SCHOOL.dyad_data["far"])
    model = ERGM("edges + edgecov('far')").fit(Network(SCHOOL, dyad_data={"far": far}, missing=gap))
    expected = special.expit(model.coef_ @ [1, SCHOOL.dyad_data["far"][0, 1]])
    assert model.predict_ties(SCHOOL, pairs=gap) == pytest.approx(expected)
    with pytest.raises(ValueError, match="missing values"):
        model.score(Network(SCHOOL, dyad_data={"far": far}))
