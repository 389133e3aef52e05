"""Each estimator takes what `support.py` lists, and refuses the rest."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator

import sknetmodels
from sknetmodels import Network, ValuedERGM

from .helpers import make_hasty_model, make_network
from .support import ALL_FAMILIES, PAGE, REFERENCES, TABLE, VARIANTS, page

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore:Beside latent terms"
)
# The first variant of each estimator stands for it.
FIRST = {estimator.kind.__name__: next(iter(estimator.variants)) for estimator in TABLE}
every_estimator = pytest.mark.parametrize("name", FIRST.values(), ids=FIRST)


def ties_for(family):
    rng, apart = np.random.default_rng(0), ~np.eye(8, dtype=bool)
    ties = np.zeros((8, 8))
    if family == "rank":
        ties[apart] = np.concatenate([1 + rng.permutation(7) for _ in ties])
    elif family in ("normal", "correlation"):
        ties[apart] = rng.uniform(-0.9, 0.9, 56)
    else:
        ties[apart] = rng.integers(2 if family == "bernoulli" else 4, size=56)
    return Network(ties)


def test_every_exported_estimator_is_listed():
    exported = (getattr(sknetmodels, name) for name in sknetmodels.__all__)
    estimators = {x for x in exported if isinstance(x, type) and issubclass(x, BaseEstimator)}
    assert estimators == {estimator.kind for estimator in TABLE}


def test_the_manual_prints_the_table():
    assert PAGE.read_text(encoding="utf-8") == page(), "Run `python -m tests.support`."


@pytest.mark.parametrize("family", ALL_FAMILIES)
@pytest.mark.parametrize(
    "name", [name for name in FIRST.values() if "family" in VARIANTS[name].settings]
)
def test_families(name, family):
    model = make_hasty_model(name, family=family)
    if family in VARIANTS[name].estimator.families:
        assert model.fit(ties_for(family)).family_ == family
        assert np.isfinite(model.score(model.sample()))
    else:
        with pytest.raises(ValueError, match="family"):
            model.fit(ties_for(family))


@pytest.mark.parametrize("reference", dict.fromkeys(REFERENCES + ALL_FAMILIES))
def test_references(reference):
    model = ValuedERGM(
        "mutual('product')" if reference == "rank" else "sum",
        reference=reference.replace("(k)", "(3)").replace("(a, b)", "(0, 3)"),
        effective_size=30,
        random_state=0,
    )
    if reference in REFERENCES:
        assert model.fit(ties_for(reference)).converged_
    else:
        with pytest.raises(ValueError, match="reference"):
            model.fit(ties_for(reference))


@pytest.mark.parametrize("name", [x for x in VARIANTS if VARIANTS[x].family != "normal"])
def test_ties_beyond_the_family_are_not_taken_in_silence(name):
    if VARIANTS[name].family == "bernoulli":
        with pytest.warns(UserWarning, match="every non-zero value is read as a tie"):
            assert make_hasty_model(name).fit(ties_for("poisson")).network_.kind == "binary"
    else:
        with pytest.raises(ValueError, match=r"needs counts|holds whole numbers"):
            make_hasty_model(name).fit(ties_for("normal"))


@pytest.mark.parametrize("name", [x for x in VARIANTS if False not in VARIANTS[x].directions])
def test_a_model_of_directed_ties_refuses_others(name):
    with pytest.raises(ValueError, match="X is undirected"):
        make_hasty_model(name).fit(make_network(name, False))


@every_estimator
def test_covariates(name):
    model = make_hasty_model(name)
    settings = model.get_params()
    assert VARIANTS[name].estimator.covariates == bool({"terms", "covariates"} & set(settings))
    if VARIANTS[name].estimator.covariates:
        if "terms" in settings:
            model.set_params(terms=f"{settings['terms']} + nodematch('block')")
        else:
            model.set_params(covariates="nodematch('block')")
        model.set_params(**{"n_blocks": 1} if "n_blocks" in settings else {})
        estimates = model.fit(make_network(name, True)).summary()["estimate"]
        assert estimates.filter(like="nodematch").item() > 0


@every_estimator
def test_known_blocks(name):
    model = make_hasty_model(name)
    assert VARIANTS[name].estimator.known_blocks == ("blocks" in model.get_params())
    if VARIANTS[name].estimator.known_blocks:
        network = make_network(name, True)
        swapped = Network(network, node_data={"block": np.arange(22) % 2})
        model.set_params(blocks="block")
        assert model.fit(network).score(network) > model.fit(swapped).score(swapped)
