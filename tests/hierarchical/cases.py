"""Settings that between them use every term, prior and family, and networks for them."""

import numpy as np

from sknetmodels import Network
from sknetmodels.hierarchical._assembly import assemble
from sknetmodels.hierarchical._settings import Settings

NODE_TERMS = "nodeocov('age') + nodeicov('age')"
TWO_MODES = None  # in place of a direction
# The family, the direction and the settings.
CASES = {
    "effects": (
        "bernoulli",
        True,
        {"node_effects": "random", "reciprocity": "constant", "covariates": NODE_TERMS},
    ),
    "fixed": (
        "bernoulli",
        False,
        {"link": "robit", "node_effects": "fixed", "assortativity": True},
    ),
    "ordinal": (
        "ordinal",
        True,
        {"link": "logit", "reciprocity": "node", "reciprocity_covariates": "absdiff('age')"},
    ),
    "slopes": (
        "normal",
        True,
        {
            "random_slopes": {"sender": "absdiff('age')", "receiver": "nodeocov('age')"},
            "reciprocity": "constant",
        },
    ),
    "assortative": (
        "correlation",
        True,
        {"node_effects": "random", "assortativity": True, "covariates": NODE_TERMS},
    ),
    "undirected": (
        "normal",
        False,
        {"node_effects": "random", "random_slopes": "nodecov('age')", "node_dispersion": True},
    ),
    "dispersion": ("negative_binomial", True, {"node_dispersion": True, "reciprocity": "constant"}),
    "counts": ("poisson", True, {"reciprocity": "constant", "n_factors": 1}),
    "space": ("bernoulli", True, {"link": "logit", "n_dimensions": 2}),
    "clusters": ("bernoulli", False, {"n_dimensions": 2, "n_blocks": 2}),
    "signed": ("bernoulli", False, {"n_factors": 2}),
    "two-mode": (
        "bernoulli",
        TWO_MODES,
        {"node_effects": "random", "n_factors": 1, "covariates": "b1cov('age') + b2cov('age')"},
    ),
    "two-mode fixed": (
        "negative_binomial",
        TWO_MODES,
        {"node_effects": "fixed", "assortativity": True, "node_dispersion": True},
    ),
    "two-mode slopes": (
        "normal",
        TWO_MODES,
        {"random_slopes": "b2cov('age') + absdiff('age')"},
    ),
    "unfolding": ("bernoulli", TWO_MODES, {"n_dimensions": 1, "node_effects": "random"}),
}


def noise(family, directed, size, rng):
    ties = {
        "bernoulli": rng.integers(2, size=(size, size)),
        "ordinal": rng.integers(4, size=(size, size)),
        "normal": rng.normal(size=(size, size)),
        "correlation": rng.uniform(-0.5, 0.5, (size, size)),
    }.get(family, rng.poisson(2, (size, size)))
    node_data = {"age": rng.uniform(20, 60, size)}
    if directed is TWO_MODES:
        node_data["mode"] = modes = 1 + (np.arange(size) % 5 % 2 == 0)
        upper = np.triu(ties, 1) * (modes[:, None] != modes)
        return Network(upper + upper.T, node_data=node_data, two_mode="mode")
    upper = np.triu(ties, 1)
    ties = upper + (np.tril(ties, -1) if directed else upper.T)
    return Network(ties, directed=directed, node_data=node_data)


def build(name, size, rng, **more):
    family, directed, settings = CASES[name]
    network, settings = noise(family, directed, size, rng), Settings(**settings | more)
    return assemble(settings, network, settings.margin(family, network, "probit")), network
