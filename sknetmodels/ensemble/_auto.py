"""The members of ``StackedModel("auto")``: unlike families, as rich as the network's size allows."""

from __future__ import annotations

from typing import Any

from ..blockmodels import ArcStrengthBlockModel, NestedBlockModel, StochasticBlockModel
from ..dyadic import ErdosRenyi
from ..families import Family
from ..hierarchical import LatentFactorModel, LatentSpaceModel, NetworkGLM
from ..network import Network

# Latent models take time for every dyad: so many are those of about 100, 300, 600 and 1,500 nodes.
_TINY, _SMALL, _MIDDLING, _LARGE = 5_000, 45_000, 180_000, 1_200_000
# Blockmodels take time for every node and tie.
_MOST_LONG, _MOST_NESTED = 10_000, 300_000
_FEWEST_TIES, _TIES_TO_PLACE = 10, 4  # in the network, and for each node of a large one


def auto_members(network: Network, family: Family, covariates: Any) -> dict[str, Any]:
    name = "negative_binomial" if family.kind == "count" else family.name
    n_absent = network.n_observed - network.n_ties * (family.kind == "binary")
    if min(network.n_ties, n_absent) < _FEWEST_TIES:
        return {"flat": ErdosRenyi(family=name)}
    others = {} if family.kind == "binary" else {"flat": ErdosRenyi(family=name)}
    return others | _blockmodels(network, name) | _latent_models(network, name, covariates)


def _blockmodels(network: Network, family: str) -> dict[str, Any]:
    size, members = network.shape[0] + network.n_ties, dict[str, Any]()
    pooled: dict[str, Any] = {"family": family, "n_init": 1, "prior_strength": "auto"}
    is_small = _n_dyads(network) <= _SMALL
    if family != "normal" and size <= _MOST_NESTED:
        n_draws = 30 if size <= _MOST_LONG else 10
        members["nested"] = NestedBlockModel(degree_corrected=True, n_draws=n_draws, n_chains=1)
    if is_small:
        members["blocks"] = StochasticBlockModel(
            "auto", method="mcmc", n_draws=50, n_chains=1, **pooled
        )
    if family == "negative_binomial" or not members:
        count = "auto" if is_small else min(12, *(network.mode_sizes or network.shape))
        members["corrected" if family != "normal" else "blocks"] = StochasticBlockModel(
            count, degree_corrected=family != "normal", **pooled
        )
    if family == "negative_binomial" and network.directed and _n_dyads(network) <= _TINY:
        members["arc_strength"] = ArcStrengthBlockModel(2, n_init=1, tol=1e-3)
    return members


def _latent_models(network: Network, family: str, covariates: Any) -> dict[str, Any]:
    # A count's likelihood takes several times as long as a binary tie's.
    cost = _n_dyads(network) * (1 + network.directed) * (3 if family == "negative_binomial" else 1)
    shared: dict[str, Any] = {"family": family, "covariates": covariates, "node_effects": "random"}
    quick = shared | {"method": "map", "max_iter": 200 if cost <= _SMALL else 60}
    sampled = shared | {"n_draws": 100 if cost <= _TINY else 30, "n_chains": 1, "tol": 0.01}
    is_dense = network.n_ties >= _TIES_TO_PLACE * network.shape[0]
    members: dict[str, Any] = {}
    if cost <= _MIDDLING or (cost <= _LARGE and is_dense):
        members["space"] = LatentSpaceModel(5 if cost <= _SMALL else 8, **quick)
    if cost <= _MIDDLING:
        members["factors"] = LatentFactorModel(5, **quick)
    if cost <= _SMALL:
        members["sampled_factors"] = LatentFactorModel(4, **sampled)
    if cost <= _SMALL / 3:
        members["sampled_space"] = LatentSpaceModel(4, **sampled)
    if family != "bernoulli" and cost <= _LARGE:
        members["effects"] = NetworkGLM(**quick)
    return members


def _n_dyads(network: Network) -> int:
    return network._possible.count() // 2
