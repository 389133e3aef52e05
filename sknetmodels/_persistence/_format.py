"""The format of pickles: the tag of each stored class, and the migrations between versions."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

import numpy as np

Record = dict[str, Any]

# A record is a dict of fields with these further keys. Only the outermost has a version.
TAG, VERSION = "@tag", "@version"


def _add_one_mode(record: Record) -> None:
    """Format 1 had one mode, and no structural zeros."""
    if record[TAG] in ("table", "terms.Context"):
        record |= {"possible": None, "two_mode": False}
    elif record[TAG] == "loglinear.layout":
        record |= {"block_modes": (), "effect_strength": None}
    elif record[TAG] in ("glm.covariates", "glm.factors", "glm.node_effects", "glm.node_slopes"):
        record["modes"] = None
        if record[TAG] == "glm.node_slopes":
            record["members"] = None


def _add_variational_method(record: Record) -> None:
    """Format 1 had no sampler of blockmodels."""
    if record[TAG] == "StochasticBlockModel":
        record |= {"method": "variational", "n_draws": "auto", "n_chains": 2}
        if "labels_" in record:  # absent before a fit
            record |= {"_draws": [], "_blocks_of_draws": [], "draws_": {}, "_worst": ""}


def _to_format_2(record: Record) -> None:
    _add_one_mode(record)
    _add_variational_method(record)


# The k-th, from 1, rewrites one record of format k, in place, into format k + 1. Only append.
MIGRATIONS: list[Callable[[Record], None]] = [_to_format_2]

_PACKAGE = "sknetmodels"

# A class in the `__all__` of one of these is tagged by its public name, as "ERGM" or "terms.gwesp".
_PUBLIC = ("", "network.", "terms.", "preprocessing.")

# Where the other classes are now. When one is moved or renamed, change its path and keep its tag.
_PRIVATE = {
    "table": "network._table.Table",
    "mask": "network._mask.Mask",
    "origin": "network._containers.Origin",
    "families.Bernoulli": "families._families.Bernoulli",
    "families.Poisson": "families._families.Poisson",
    "link.logit": "families._links.Logit",
    "link.probit": "families._links.Probit",
    "link.robit": "families._links.Robit",
    "margin.thresholds": "families._margins.Thresholds",
    "margin.gaussian": "families._margins.Gaussian",
    "margin.fisher_gaussian": "families._margins.FisherGaussian",
    "margin.counts": "families._count_margins.Counts",
    "margin.overdispersed_counts": "families._count_margins.OverdispersedCounts",
    "term_sum": "terms._term.TermSum",
    "design": "terms._design.Design",
    "loglinear.fit": "_loglinear._fixed.LoglinearFit",
    "loglinear.layout": "_loglinear._layout.Layout",
    "loglinear.limit": "_loglinear._fixed.Limit",
    "loglinear.prior": "_loglinear._curvature.Prior",
    "loglinear.reported": "_loglinear._contrasts.Reported",
    "loglinear.solution": "_loglinear._solution.Solution",
    "blocks.draw": "blockmodels._sampled._draws.Draw",
    "blocks.precision": "blockmodels._partition._likelihood.Precision",
    "blocks.profiles": "blockmodels._sender._out_nets.Profiles",
    "ensemble.additive": "ensemble._learners.Additive",
    "ensemble.binary": "ensemble._predictive.BinaryPredictive",
    "ensemble.boosted": "ensemble._learners.Boosted",
    "ensemble.classifier": "ensemble._learners.Classifier",
    "ensemble.combiner": "ensemble._combiner.Combiner",
    "ensemble.features": "ensemble._features.Features",
    "ensemble.folds": "ensemble._folds.Folds",
    "ensemble.inputs": "ensemble._inputs.Inputs",
    "ensemble.mixed": "ensemble._mixture.MixedPredictive",
    "ensemble.trees": "ensemble._trees.Trees",
    "ergm.measure": "families._measures.Measure",
    "ergm.scratch": "ergm._model._Scratch",
    "ergm.space": "ergm._space.Space",
    "glm.assortativity": "hierarchical._terms.Assortativity",
    "glm.clusters": "hierarchical._clusters.Clusters",
    "glm.covariates": "hierarchical._pairs.Covariates",
    "glm.cuts": "hierarchical._terms.Cuts",
    "glm.distance": "hierarchical._latent_terms.Distance",
    "glm.factors": "hierarchical._latent_terms.Factors",
    "glm.known_prior": "hierarchical._priors.Known",
    "glm.mode": "hierarchical._mode.Mode",
    "glm.model": "hierarchical._model.Model",
    "glm.node_effects": "hierarchical._terms.NodeEffects",
    "glm.node_slopes": "hierarchical._terms.NodeSlopes",
    "glm.pooled_prior": "hierarchical._priors.Pooled",
    "glm.regression": "hierarchical._terms.Regression",
    "glm.signed_prior": "hierarchical._priors.Signed",
}
# Attributes that were renamed keep their stored names: {prefix of tags: {attribute: field}}.
_STORED_NAMES = {"glm.": {"predictor": "channel"}, "loglinear.limit": {"sensitivity": "sway"}}

_PRIVATE_TAGS = {f"{_PACKAGE}.{path}": tag for tag, path in _PRIVATE.items()}


def renamed(tag: str, fields: Record, to_store: bool) -> Record:
    """Give an object's attributes their names in a record, or else the reverse."""
    pairs = [
        pair if to_store else pair[::-1]
        for prefix, names in _STORED_NAMES.items()
        if tag.startswith(prefix)
        for pair in names.items()
    ]
    names = dict(pairs)
    return {names.get(name, name): value for name, value in fields.items()}


def current_version() -> int:
    return 1 + len(MIGRATIONS)


def migrate(state: Record) -> None:
    """Bring an object's stored state, in place, to the current format."""
    for step in MIGRATIONS[state[VERSION] - 1 :]:
        for record in list(records(state)):
            step(record)
    state[VERSION] = current_version()


def records(state: Any) -> Iterator[Record]:
    """Yield each record in a stored state once, and before those that it holds."""
    waiting, seen = [state], set()
    while waiting:
        value = waiting.pop()
        kind = type(value)
        holds_objects = kind in (dict, list, tuple) or (
            kind is np.ndarray and value.dtype == object
        )
        if holds_objects and id(value) not in seen:
            seen.add(id(value))
            if kind is dict and TAG in value:
                yield value
            waiting.extend(
                value.values() if kind is dict else value.flat if kind is np.ndarray else value
            )


def tag_of(cls: type) -> str | None:
    """Return the tag of one of our stored classes, and None for any other class."""
    return _own_tag(cls) if str(cls.__module__).startswith(f"{_PACKAGE}.") else None


@functools.cache
def _own_tag(cls: type) -> str | None:
    for prefix in _PUBLIC:
        module = sys.modules.get(f"{_PACKAGE}.{prefix}".rstrip("."))
        if cls.__name__ in getattr(module, "__all__", ()) and getattr(module, cls.__name__) is cls:
            return prefix + cls.__name__
    return _PRIVATE_TAGS.get(f"{cls.__module__}.{cls.__qualname__}")


@functools.cache
def class_of(tag: str) -> type:
    module, _, name = f"{_PACKAGE}.{_PRIVATE.get(tag, tag)}".rpartition(".")
    return getattr(import_module(module), name)
