"""Features of pairs of nodes: which are asked for, and their table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils import Array, is_auto, one_blas_thread
from ..network import Network, show_pair
from ..terms import Design, Gaps, readings_of
from ._folds import Folds
from ._low_rank import factorise, reconstruct
from ._neighbourhoods import LOCAL, NEED_ONE_MODE, Neighbourhoods

BUILT_IN = (*LOCAL, "low_rank")
_N_FOLDS, _CHUNK = 8, 1 << 16

Function = Callable[[Network, Array, Array], Any]


def pair_features(
    X: Any, pairs: Any, features: Any = "auto", *, covariates: Any = None
) -> pd.DataFrame:
    """Describe pairs of nodes by the rest of the network, to predict their ties from.

    No feature of a pair reads its own tie, in either direction. Counts are scaled up for the ties
    that were not observed. With d for a degree, the features are:

    - ``shared_partners``; ``jaccard``, their share of either's partners; ``adamic_adar`` and
      ``resource_allocation``, in which a partner counts 1 / log d and 1 / d;
    - ``three_paths``; ``normalised_three_paths`` and ``three_step_allocation``, in which each inner
      node counts 1 / √d and 1 / d;
    - ``random_walk``: Σ 0.85^t (D^-½ A D^-½)^t, up to t = 8, less walks of a very small chance;
    - ``low_rank``: the ties as rebuilt from the degrees, and 4 or 16 singular vectors;
    - of each end, ``degree``, its partners' mean ``partner_degree``, and ``clustering``; and the
      ``degree_product``.

    A directed network has them with direction ignored, and in each orientation: ``.out.in`` marks
    the paths source → k ← target. Two modes have those of odd paths. Ties with positive values also
    give ``valued_`` columns, in which a path counts the product of its values.

    Parameters
    ----------
    X : any input of `Network`
    pairs : sequence of (source, target) labels
    features : "auto", a name, a function, a list of those, or a mapping of name to function
        "auto" is all that apply. ``function(network, rows, columns)`` gets a `Network` in which the
        pairs are unobserved, and their positions in it. It returns a number for each pair.
    covariates : formula of dyad-independent terms, optional
        Such as ``"nodematch('office') + absdiff('age')"``. Each adds its own columns.

    Returns
    -------
    DataFrame
        A row for each pair, indexed by ``source`` and ``target``.

    Notes
    -----
    For ``low_rank`` and your functions, an observed pair is hidden with an eighth of all dyads.
    Those take time for the whole network, and the others only for the pairs' neighbourhoods.

    Examples
    --------
    >>> import networkx as nx
    >>> from sknetmodels.ensemble import pair_features
    >>> pairs = [("Medici", "Strozzi"), ("Medici", "Ridolfi")]
    >>> table = pair_features(nx.florentine_families_graph(), pairs, ["shared_partners", "degree"])
    >>> table.loc["Medici"]
             shared_partners  degree.min  degree.max
    target
    Strozzi              1.0          4.0          6.0
    Ridolfi              1.0          2.0          5.0
    """
    network = Network(X)
    chosen, (rows, columns) = Features.read(features, network), network._positions(pairs)
    for k in np.flatnonzero(~network._possible.contains(rows, columns))[:1]:
        pair = show_pair(network.nodes, network.nodes, rows[k], columns[k])
        raise ValueError(f"No tie is possible at {pair}, so it has no features. Leave it out.")
    design = Design.read(covariates, network, "covariates", is_scaled=False)
    local = Describer(network, Features([x for x in chosen.names if x in LOCAL], {}))
    wider = chosen._replace(names=[x for x in chosen.names if x not in LOCAL])
    starts = range(0, max(len(rows), 1), _CHUNK)
    parts = [local.describe(rows[k : k + _CHUNK], columns[k : k + _CHUNK]) for k in starts]
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    with one_blas_thread():
        found |= _with_folds_hidden(network, wider, rows, columns)
    gaps = Gaps(readings_of(design), network)
    of_covariates = covariate_columns(design, network, rows, columns)
    found |= {name: gaps.blanked(x, rows, columns) for name, x in of_covariates.items()}
    ends = [network.nodes[rows].to_flat_index(), network.nodes[columns].to_flat_index()]
    return pd.DataFrame(
        found, pd.MultiIndex.from_arrays(ends, names=["source", "target"]), dtype=float
    )


def _with_folds_hidden(
    network: Network, features: Features, rows: Array, columns: Array
) -> dict[str, Array]:
    found: dict[str, Array] = {}
    folds = Folds.of(network, _N_FOLDS, np.random.default_rng(0))
    is_observed = network._mask.either_arc().contains(rows, columns)
    turns = np.where(is_observed, folds.of_pairs(rows, columns).astype(int), -1)
    for fold in (np.unique(turns) if len(turns) else [-1]) if any(features) else ():
        own, seen = turns == fold, network if fold < 0 else folds.without(fold, network)
        for name, values in Describer(seen, features).describe(rows[own], columns[own]).items():
            found.setdefault(name, np.zeros(len(rows)))[own] = values
    return found


class Features(NamedTuple):
    names: list[str]
    functions: dict[str, Function]

    @classmethod
    def read(cls, given: Any, network: Network) -> Features:
        allowed = [x for x in BUILT_IN if not (network.mode_sizes and x in NEED_ONE_MODE)]
        names, functions = [], {}
        for item in given if isinstance(given, list | tuple) else [] if given is None else [given]:
            if isinstance(item, str):
                if not is_auto(item) and item not in allowed:
                    kind = "a two-mode" if network.mode_sizes else "this"
                    raise ValueError(
                        f"The features of {kind} network are {allowed}, and not {item!r}."
                    )
                names += allowed if is_auto(item) else [item]
                continue
            named = (
                item if isinstance(item, Mapping) else {getattr(item, "__name__", "function"): item}
            )
            for name, function in named.items():
                if not callable(function):
                    raise TypeError(
                        f"features must be 'auto', names or functions, not {function!r}."
                    )
                if str(name) in functions or str(name).partition(".")[0] in (*BUILT_IN, "member"):
                    raise ValueError(
                        f"The name {name!r} is taken. Give another, as {{'name': function}}."
                    )
                functions[str(name)] = function
        return cls(list(dict.fromkeys(names)), functions)


class Describer:
    """The features in one network. Only the `LOCAL` ones leave out a tie that it holds."""

    def __init__(self, network: Network, features: Features, factors: Array | None = None) -> None:
        self._network, self._features = network, features
        self.factors = (
            factorise(network) if factors is None and "low_rank" in features.names else factors
        )

    @cached_property
    def _neighbourhoods(self) -> dict[str, Neighbourhoods]:
        network, by_prefix = self._network, {"": Neighbourhoods(self._network)}
        if network.kind != "binary" and (network.adjacency.data > 0).all():
            by_prefix["valued_"] = Neighbourhoods(network, is_valued=True)
        return by_prefix

    def describe(self, rows: Array, columns: Array) -> dict[str, Array]:
        network, (names, functions) = self._network, self._features
        found: dict[str, Array] = {}
        rows, columns = oriented(network, rows, columns)
        for prefix, own in self._neighbourhoods.items() if {*names} & {*LOCAL} else ():
            described = own.describe(names, rows, columns)
            order = sorted(described, key=lambda name: names.index(name.partition(".")[0]))
            found |= {prefix + name: described[name] for name in order}
        if self.factors is not None:
            found |= reconstruct(self.factors, bool(network.mode_sizes), rows, columns)
        for name, function in functions.items():
            values = function(network, rows.copy(), columns.copy()) if len(rows) else []
            found[name] = _checked(f"The feature {name!r}", values, network, rows, columns)
        return found


def covariate_columns(
    design: Design | None, network: Network, rows: Array, columns: Array
) -> dict[str, Array]:
    if design is None:
        return {}
    values = zip(design.names, design.values(rows, columns), strict=True)
    return {
        name: _checked(f"In covariates, {name}", x, network, rows, columns) for name, x in values
    }


def oriented(network: Network, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Give an undirected pair one order: from mode 1, or else from its earlier node."""
    ranks = network.modes if network.mode_sizes else np.arange(network.shape[0])
    is_kept = network.directed | (ranks[rows] <= ranks[columns])
    return np.where(is_kept, rows, columns), np.where(is_kept, columns, rows)


def _checked(what: str, values: Any, network: Network, rows: Array, columns: Array) -> Array:
    values = np.asarray(values)
    if values.shape != rows.shape or values.dtype.kind not in "biuf":
        raise ValueError(
            f"{what} must give a number for each of {len(rows)} pairs, but gave "
            f"{values.dtype} of shape {values.shape}."
        )
    for k in np.flatnonzero(~np.isfinite(values))[:1]:
        is_new = rows[k] >= network.shape[0]
        pair = (
            "a new node" if is_new else show_pair(network.nodes, network.nodes, rows[k], columns[k])
        )
        raise ValueError(f"{what} is {values[k]} at {pair}. Make it finite.")
    return values
