"""Data and dense reference computations that several test files use."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from sknetmodels import ErdosRenyi, Network
from sknetmodels.datasets import make_blockmodel

from .support import VARIANTS

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("SKNETMODELS_TEST_DATA", ROOT.parent / "shared" / "data"))
SLOW = pytest.mark.slow


def cases(prefixes=""):
    """Parametrise a test over the variants whose names start so, in each of their directions."""
    return pytest.mark.parametrize(("name", "directed"), [case(*x) for x in list_cases(prefixes)])


def list_cases(prefixes=""):
    return [
        (name, directed)
        for name, variant in VARIANTS.items()
        for directed in variant.directions
        if name.startswith(prefixes)
    ]


def case(name, directed, *more, quick=True):
    words = name, "directed" if directed else "undirected", *map(str, more)
    return pytest.param(name, directed, *more, id="-".join(words), marks=[] if quick else SLOW)


def slow(*values):
    """Return parameters that only ``-m slow`` runs."""
    return pytest.param(*values, marks=SLOW)


block_cases = cases(("blocks", "corrected", "reciprocity"))


def make_model(name, **settings):
    """Return a seeded, quick copy of a variant."""
    model = VARIANTS[name].model
    quick = {"n_init": 1} if "n_init" in model.get_params() else {}
    return type(model)(**model.get_params(deep=False) | {"random_state": 0} | quick | settings)


def make_hasty_model(name, **settings):
    """Return a copy that stops early, for tests that hold however well it has converged."""
    return make_model(name, **VARIANTS[name].hasty | settings)


def make_network(name, directed, sizes=(12, 10), contrast=0.25, seed=0):
    """Draw ties for a variant. The default is faint, so that memberships stay soft."""
    family = VARIANTS[name].family
    means = 0.35 + contrast * np.array([[1, -0.8], [-0.5 if directed else -0.8, 0.4]])
    means = means * (3 if family in ("poisson", "negative_binomial") else 1)
    if VARIANTS[name].is_simulated:
        means = means * min(1, 12 / sum(sizes))  # their cost grows with the degrees
    return make_blockmodel(
        sizes, means, directed=directed, family=family, dispersion=0.4, random_state=seed
    )


def make_two_mode(name, seed=0):
    """Draw 10 by 8 ties, with the modes interleaved, two ties unobserved and one impossible."""
    family = VARIANTS[name].family
    means = np.array([[0.6, 0.2], [0.15, 0.45]]) * (1 if family == "bernoulli" else 3)
    drawn = make_blockmodel(
        ([6, 4], [4, 4]), means, two_mode=True, family=family, dispersion=0.4, random_state=seed
    )
    ties = pd.DataFrame(drawn.biadjacency.toarray()).rename("r{}".format, axis=0)
    ties.iloc[0, 0], ties.iloc[1, 2], ties.iloc[7, 5] = 0, np.nan, np.nan
    network = Network(ties.rename("c{}".format, axis=1), two_mode=True, impossible=[("r0", "c0")])
    return Network(network, nodes=np.random.default_rng(seed).permutation(network.nodes))


def with_gaps(network, share=0.15, seed=0):
    """Hide some ties; in a directed network, often one arc of a dyad."""
    hidden = np.random.default_rng(seed).random(network.shape) < share
    if network.mode_sizes:
        hidden &= network.modes[:, None] < network.modes
    labels = network.nodes.to_numpy()
    return Network(network, missing=labels[np.argwhere(hidden)])


def load_shared(name, directed, file="edges.csv"):
    folder = DATA / name
    if not folder.is_dir():
        pytest.skip(f"needs the {name} network; set SKNETMODELS_TEST_DATA to its parent folder")
    nodes = pd.read_csv(folder / "nodes.csv").set_index("node")
    ties = pd.read_csv(folder / file)
    return Network.from_edgelist(ties, directed=directed, node_data=nodes)


def log_density(family, y, mean, dispersion):
    """SciPy's own densities."""
    if family == "bernoulli":
        return stats.bernoulli.logpmf(y, mean)
    if family == "normal":
        return stats.norm.logpdf(y, mean, np.sqrt(dispersion))
    if family == "poisson" or dispersion < 1e-9:
        return stats.poisson.logpmf(y, mean)
    return stats.nbinom.logpmf(y, 1 / dispersion, 1 / (1 + dispersion * mean))


def dense_means(model):
    """Return the memberships, and the mean tie for each [i, j, block of i, block of j]."""
    n_nodes = len(model.nodes_)
    if isinstance(model, ErdosRenyi):
        return np.ones((n_nodes, 1)), np.full((n_nodes, n_nodes, 1, 1), model.mean_)
    theta = model._propensities
    if theta is None:
        return model.memberships_, np.tile(model.block_matrix_, (n_nodes, n_nodes, 1, 1))
    rates = np.einsum("ik,jl,kl->ijkl", theta[0], theta[-1], model.block_matrix_)
    return model.memberships_, -np.expm1(-rates) if model.family_ == "bernoulli" else rates


def dense_log_probabilities(model, network):
    """Return log p(dyad i, j | blocks k, l), symmetric in the dyad and zero where unobserved."""
    ties = network.to_numpy()
    np.fill_diagonal(ties, np.nan)
    seen, ties = ~np.isnan(ties), np.nan_to_num(ties)
    means = dense_means(model)[1]
    arcs = log_density(model.family_, ties[:, :, None, None], means, model.dispersion_)
    arcs = np.where(seen[:, :, None, None], arcs, 0)
    if not network.directed:
        return arcs
    dyads = arcs + arcs.transpose(1, 0, 3, 2)
    if getattr(model, "dyad_probabilities_", None) is not None:
        for i, j in np.argwhere(seen & seen.T):
            dyads[i, j] = np.log(model.dyad_probabilities_[:, :, int(ties[i, j]), int(ties[j, i])])
    return dyads


def brute_force_score(model, network):
    memberships = dense_means(model)[0]
    shares = np.einsum("ik,jl->ijkl", memberships, memberships)
    with np.errstate(divide="ignore"):
        joint = dense_log_probabilities(model, network) + np.log(shares)
    return np.triu(special.logsumexp(joint, axis=(2, 3)), 1).sum() / network.n_observed


def load_with_pair_covariates(name, directed, file="edges.csv"):
    network, tables = load_shared(name, directed, file), {}
    pairs = pd.read_csv(DATA / name / "dyads.csv")
    for column in pairs.columns[2:]:
        table = pairs.pivot(index="source", columns="target", values=column)
        table = table.reindex(index=network.nodes, columns=network.nodes).fillna(0)
        tables[column] = table + table.T
    return Network(network, dyad_data=tables)
