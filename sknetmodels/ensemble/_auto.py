"""The members that a stack chooses: unlike families, as rich as the network's size allows."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..blockmodels import ArcStrengthBlockModel, NestedBlockModel, StochasticBlockModel
from ..dyadic import ErdosRenyi
from ..families import Family
from ..hierarchical import LatentFactorModel, LatentSpaceModel, NetworkGLM
from ..network import Network

# Latent models take time for every tie variable: so many join about 100, 300, 600 and 1,500 nodes.
_TINY, _SMALL, _MIDDLING, _LARGE = 5_000, 45_000, 180_000, 1_200_000
# Blockmodels take time for every node and tie.
_MOST_LONG, _MOST_NESTED = 10_000, 300_000
_FEWEST_TIES, _TIES_TO_PLACE = 10, 4  # in the network, and for each node of a large one
_MOST_POISSON, _MOST_BLOCKS = 4, 12  # the mean count of a tie; and blocks that are not chosen


def auto_members(network: Network, family: Family, covariates: Any) -> dict[str, Any]:
    name = "negative_binomial" if family.kind == "count" else family.name
    n_absent = network.n_observed - network.n_ties * (family.kind == "binary")
    flat = {"flat": ErdosRenyi(family=name)}
    if min(network.n_ties, n_absent) < _FEWEST_TIES:
        return flat
    members = _blockmodels(network, name) | _latent_models(network, name, covariates)
    return members if family.kind == "binary" else flat | members


def _blockmodels(network: Network, family: str) -> dict[str, Any]:
    size, n_dyads = network.shape[0] + network.n_ties, network._possible.count() // 2
    pooled: dict[str, Any] = {"family": family, "n_init": 1, "prior_strength": "auto"}
    members: dict[str, Any] = {}
    if (
        family != "normal"
        and size <= _MOST_NESTED
        and network.adjacency.data.mean() < _MOST_POISSON
    ):
        n_draws = 30 if size <= _MOST_LONG and family == "bernoulli" else 10
        members["nested"] = NestedBlockModel(degree_corrected=True, n_draws=n_draws, n_chains=1)
    count = int(np.clip(min(network.mode_sizes or network.shape) ** 0.5 / 2, 1, _MOST_BLOCKS))
    if n_dyads <= _SMALL:
        members["blocks"] = StochasticBlockModel(
            "auto", method="mcmc", n_draws=50, n_chains=1, **pooled
        )
    elif family == "normal":
        members["blocks"] = StochasticBlockModel(count, **pooled)
    if family == "negative_binomial" or not members:
        members["corrected"] = StochasticBlockModel(
            count, degree_corrected=True, tol=1e-3, **pooled
        )
    if family == "negative_binomial" and network.directed and n_dyads <= _TINY / 2:
        members["arc_strength"] = ArcStrengthBlockModel(2, n_init=1, tol=1e-3)
    return members


def _latent_models(network: Network, family: str, covariates: Any) -> dict[str, Any]:
    """Reciprocity is slow to fit. A binary stack adds it, and a mixture needs it in one member."""
    # A count's likelihood takes several times as long as a binary tie's.
    cost = (
        network._possible.count()
        // (2 - network.directed)
        * (1 + 2 * (family == "negative_binomial"))
    )
    shared: dict[str, Any] = {"family": family, "covariates": covariates, "node_effects": "random"}
    quick: dict[str, Any] = shared | {"method": "map", "max_iter": 200 if cost <= _SMALL else 60}
    sampled: dict[str, Any] = shared | {
        "n_draws": 100 if cost <= _TINY else 30,
        "n_chains": 1,
        "tol": 0.01,
    }
    is_dense = network.n_ties >= _TIES_TO_PLACE * network.shape[0]
    members: dict[str, Any] = {}
    if cost <= _MIDDLING or (cost <= _LARGE and is_dense):
        members["space"] = LatentSpaceModel(5 if cost <= _SMALL else 8, **quick)
    if cost <= _MIDDLING:
        members["factors"] = LatentFactorModel(5, reciprocity=None, **quick)
    if cost <= _SMALL:
        members["sampled_factors"] = LatentFactorModel(4, reciprocity=None, **sampled)
    if cost <= _SMALL / 3:
        members["sampled_space"] = LatentSpaceModel(4, **sampled)
    if family != "bernoulli" and cost <= _LARGE / 2:
        members["effects"] = NetworkGLM(method="map", tol=0.1, max_iter=20, **shared)
    return members
