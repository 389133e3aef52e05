"""From settings to a hierarchical model: its terms, their priors, and starting values.

The tie from i to j has up to three linear predictors, each a sum of terms:

    mean          η_ij = μ + x_ij·β + a_i + b_j + Σ s_i x_ij + χ A_i B_j + u_i·v_j - |z_i - z_j|
    reciprocity   q_ij = ρ + w_ij·δ + r_i + r_j     Fisher's transform of the dyad's correlation
    dispersion    log φ_ij = φ + d_i + d_j

Every parameter has a *place* in one vector x. A function `_add_...` below allocates the places of
one term, appends the term, and gives it a prior of one of two kinds:

    known     N(centre, deviation² / prior_strength), for coefficients and fixed effects;
    pooled    N(0, Σ) with Σ estimated too, for random effects, slopes, factors and positions.

Each of two modes has its own Σ for effects and slopes; positions and factors share one.

Scales are in the predictor's *unit*: 1, or the standard deviation of normal ties.

A random effect and a coefficient can often trade a constant and leave every predictor as it was.
Such a direction is recorded as a *ridge*, along which the sampler draws from the prior exactly.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from .._loglinear import DEVIATION, INTERCEPT_DEVIATION
from .._utils import Array
from ..base import MODE_NAMES
from ..families import Counts, Gaussian, Margin, Thresholds
from ..network import Network
from ._clusters import Clusters
from ._latent_terms import Distance, Factors
from ._level_move import KeepLevel
from ._model import Model
from ._pairs import Covariates
from ._priors import Known, Pooled, Prior, Signed
from ._settings import ROLES, Settings
from ._starts import close_pairs
from ._terms import (
    DISPERSION,
    MEAN,
    RECIPROCITY,
    Assortativity,
    Cuts,
    NodeEffects,
    NodeSlopes,
    Regression,
)

FLAT = 1e-8  # the strength that stands in for no prior
_SMALL_DEVIATION = 1.5  # for Fisher's transform, logs of gaps and of dispersions, χ and factors
_MOST_CLOSE_PAIRS = 2000


def assemble(settings: Settings, network: Network, margin: Margin) -> Model:
    covariates, random_slopes = settings.read_covariates(network)
    model = Model(margin, covariates, network.shape[0], n_sides=1 + network.directed, unit=1.0)
    strength = settings.prior_strength or FLAT

    intercept = _add_mean(model, network, strength)
    if settings.node_effects == "fixed":
        _add_fixed_effects(model, strength)
    elif settings.node_effects == "random":
        _add_random_effects(model, level_is_free=not settings.assortativity)
    for role, covariate in random_slopes:
        add = _add_slopes_by_mode if network.mode_sizes else _add_random_slopes
        add(model, role, covariate, has_effects=settings.node_effects is not None)
    if settings.reciprocity and network.directed:
        model.reciprocity = _add_reciprocity(model, network, strength)
        if settings.reciprocity == "node":
            _add_effects_on(model.reciprocity, "node_reciprocity", model)
    if settings.node_dispersion and model.dispersion:
        _add_effects_on(model.dispersion, "node_dispersion", model)
    if settings.assortativity:
        _add_assortativity(model, strength)
    if settings.n_factors:
        _add_factors(model, settings.n_factors)
    model.moves = [move for prior in model.priors for move in prior.moves()]
    if settings.n_dimensions:
        prior = _add_positions(model, settings.n_dimensions, settings.n_blocks)
        # Stretching the positions alone would lower every tie's chance, and so be refused.
        pairs = close_pairs(network)[:, :: 1 + network.n_ties // _MOST_CLOSE_PAIRS]
        assert model.distance
        keep_level = KeepLevel.of(model.distance.at, pairs, intercept)
        # Their scale is the slowest part of the posterior, so it gets two moves.
        model.moves += [partial(keep_level, move) for move in prior.moves()] * 2
    return model


def _add_mean(model: Model, network: Network, strength: float) -> Known:
    """Add μ + x·β, and any cuts or dispersion; return μ's prior.

    The priors are centred and scaled on the observed ties, so that they are weak in any units.
    """
    margin = model.margin
    codes = margin.encode(np.append(network.adjacency.data, 0))  # the zeros come last, as one
    counts = np.append(np.ones(len(codes) - 1), network._mask.count() - len(codes) + 1)
    centre = np.average(codes, weights=counts)
    log_dispersion, its_deviation = 0.0, DEVIATION
    if isinstance(margin, Thresholds):
        by_level = np.bincount(codes, counts, len(margin.levels)) / (2 - network.directed) + 0.5
        centre = _add_cuts(model, margin, by_level, strength)
    elif isinstance(margin, Counts):
        centre = np.log(max(centre, 0.5 / network.n_observed))
    else:
        model.unit = float(np.sqrt(np.average((codes - centre) ** 2, weights=counts)))
        if model.unit <= 1e-12 * abs(centre):
            raise ValueError("The ties are all equal, so their variance is zero.")
        log_dispersion, its_deviation = 2 * np.log(model.unit), INTERCEPT_DEVIATION

    intercept = _known(model, centre, INTERCEPT_DEVIATION * model.unit, strength)
    zeros = np.zeros(len(model.covariates.names))
    slopes = _known(model, zeros, DEVIATION * model.unit, strength)
    model.mean = _add_regression(model, MEAN, intercept, slopes)
    if margin.has_dispersion:
        level = _known(model, log_dispersion, its_deviation, strength)
        model.dispersion = _add_regression(model, DISPERSION, level)
    return intercept


def _add_cuts(model: Model, margin: Thresholds, by_level: Array, strength: float) -> float:
    """Add the log gaps between the cuts, the first of which is 0; return the μ that matches it."""
    shares = by_level / by_level.sum()
    cuts = margin.link.quantile(by_level.cumsum()[:-1] / by_level.sum())
    if len(cuts) > 1:
        log_gaps = _known(model, np.log(np.diff(cuts)), _SMALL_DEVIATION, strength)
        model.cuts = Cuts(log_gaps.at, shares[1:-1])
        model.terms.append(model.cuts)
    return -cuts[0]


def _add_fixed_effects(model: Model, strength: float) -> None:
    zeros = np.zeros((model.n_nodes, model.n_sides))
    _add_node_effects(model, _known(model, zeros, DEVIATION * model.unit, strength).at, True)


def _add_random_effects(model: Model, level_is_free: bool) -> None:
    """Add (a_i, b_i) ~ N(0, Σ). Beside assortativity their level is no ridge: it enters χ A B."""
    at = model.allocate(np.zeros((model.n_nodes, model.n_sides)))
    names = _add_node_effects(model, at, centred=False)
    _pooled_by_mode(model, names, at, DEVIATION * model.unit)
    # A covariate that is a sender's part plus a receiver's can be traded for their effects.
    covariates = model.covariates
    for place, k in enumerate(covariates.of_nodes):
        parts, constant = covariates.parts[: model.n_sides, place], covariates.means()[place]
        slope_and_intercept = model.mean.at[[1 + k, 0]]
        steps = np.r_[1, -constant, -parts.T.ravel()]
        model.ridges.append((np.r_[slope_and_intercept, at.ravel()], steps))
    if level_is_free:
        for name in names:
            _add_ridge(model, model.effects[name], model.mean.at[0])


def _add_node_effects(model: Model, at: Array, centred: bool) -> tuple[str, ...]:
    """Add a term for each column of ``at``, and return their names."""
    roles = {"sender": (0,), "receiver": (1,)} if model.n_sides == 2 else {"effect": (0, 1)}
    modes = model.covariates.modes if centred else None
    for (name, ends), places in zip(roles.items(), at.T, strict=True):
        model.effects[name] = NodeEffects(places.copy(), MEAN, ends, centred, modes=modes)
        model.terms.append(model.effects[name])
    return tuple(roles)


def _add_random_slopes(model: Model, role: int | None, covariate: int, has_effects: bool) -> None:
    """Add s_i x_ij, for the node in one ``role``. Of a covariate of nodes, x is the partner's."""
    covariates, directed, role = model.covariates, model.n_sides == 2, role or 0
    name, part = covariates.names[covariate], None
    if covariate in covariates.of_nodes:
        part = list(covariates.of_nodes).index(covariate)
        if not covariates.parts[1 - role, part].any():
            raise ValueError(
                f"A random slope on {name}, the {ROLES[role]}'s own covariate, is not "
                f"identified. Use the partner's, or random_slopes={{{ROLES[1 - role]!r}: ...}}."
            )
    offset = 0.0 if has_effects else _centring(covariates, covariate, part)
    at, roles = model.allocate(np.zeros(model.n_nodes)), (role,) if directed else (0, 1)
    name = f"{ROLES[role]}_slope.{name}" if directed else f"slope.{name}"
    model.effects[name] = slopes = NodeSlopes(at, MEAN, roles, False, covariate, part, offset)
    model.terms.append(slopes)
    _pooled(model, (name,), at[:, None], _SMALL_DEVIATION * model.unit)
    if part is None and not offset:
        _add_ridge(model, slopes, model.mean.at[1 + covariate])


def _add_slopes_by_mode(model: Model, mode: int | None, covariate: int, has_effects: bool) -> None:
    """Add s_i x_ij for the nodes of one ``mode``, or else of each whose partners vary in x."""
    covariates, modes = model.covariates, [0, 1] if mode is None else [mode]
    name, part = covariates.names[covariate], None
    if covariate in covariates.of_nodes:
        part = list(covariates.of_nodes).index(covariate)
        if not (modes := [own for own in modes if covariates.ends[1 - own, part]]):
            raise ValueError(
                f"A random slope on {name}, a node's own covariate, is not identified. Use a "
                "covariate of the other mode, or give the slope to that mode."
            )
    offset = 0.0 if has_effects else _centring(covariates, covariate, part)
    for own in modes:
        members, at = model.modes[own], np.full(model.n_nodes, model.allocate(0.0))
        at[members], label = (
            model.allocate(np.zeros(len(members))),
            f"{MODE_NAMES[own]}_slope.{name}",
        )
        slopes = NodeSlopes(at, MEAN, (0, 1), False, covariate, part, offset, members)
        model.effects[label] = slopes
        model.terms.append(slopes)
        _pooled(model, (label,), at[members, None], _SMALL_DEVIATION * model.unit)
        if part is None and not offset:
            _add_ridge(model, slopes, model.mean.at[1 + covariate])


def _centring(covariates: Covariates, covariate: int, part: int | None) -> float:
    """Return what undoes a covariate's centring, where no node effects would absorb it."""
    design, n_ends = covariates.design, 1 if part is None else covariates.ends[:, part].sum()
    assert design
    return design.centres[covariate] / design.scales[covariate] / n_ends


def _add_reciprocity(model: Model, network: Network, strength: float) -> Regression:
    """Add ρ + w·δ."""
    ties, whole_dyads = network.adjacency, network._mask.both_arcs()
    is_symmetric = whole_dyads.count() and not whole_dyads.apply(ties - ties.T).nnz
    if isinstance(model.margin, Gaussian) and is_symmetric:
        raise ValueError(
            "Each tie equals its reverse, so the reciprocity is infinite. Use "
            "Network(X, directed=False), or reciprocity=None."
        )
    design = model.covariates.mutual_design
    intercept = _known(model, 0.0, _SMALL_DEVIATION, strength)
    slopes = _known(model, np.zeros(len(design.names) if design else 0), _SMALL_DEVIATION, strength)
    return _add_regression(model, RECIPROCITY, intercept, slopes)


def _add_effects_on(regression: Regression, name: str, model: Model) -> None:
    """Add r_i + r_j, or d_i + d_j, to the predictor that ``regression`` begins."""
    at = model.allocate(np.zeros(model.n_nodes))
    model.effects[name] = effects = NodeEffects(at, regression.predictor, (0, 1))
    model.terms.append(effects)
    _pooled_by_mode(model, (name,), at[:, None], _SMALL_DEVIATION / 2)
    _add_ridge(model, effects, regression.at[0])


def _add_assortativity(model: Model, strength: float) -> None:
    """Add χ A_i B_j, where A and B are all that the sender and the receiver bring."""
    covariates, names = model.covariates, ROLES if model.n_sides == 2 else ("effect",) * 2
    effects = [model.effects[name] for name in names if name in model.effects]
    if not effects and not covariates.ends.any(axis=1).all():
        raise ValueError(
            "assortativity multiplies the sender's and the receiver's terms, so it needs "
            "node_effects, or covariates of both the sender and the receiver."
        )
    chi = _known(model, 0.0, _SMALL_DEVIATION / model.unit, strength)
    model.assortativity = Assortativity(chi.at, effects, model.mean.at[1 + covariates.of_nodes])
    model.terms.append(model.assortativity)


def _add_factors(model: Model, n_factors: int) -> None:
    """Add u_i·v_j, with a variance for each factor; if undirected, v = ± u."""
    at = model.allocate(np.zeros((model.n_sides, model.n_nodes, n_factors)))
    model.factors = Factors(at, model.allocate(np.ones(n_factors)), modes=model.covariates.modes)
    model.terms.append(model.factors)
    scale = _SMALL_DEVIATION * np.sqrt(model.unit)
    for k, sign in enumerate(model.factors.signs):
        values, variance = at[..., k].reshape(-1, 1), model.allocate(np.full((1, 1), scale**2 / 4))
        if model.n_sides == 2 or len(model.modes) == 2:
            model.priors.append(Pooled(values, variance, scale))
        else:
            model.priors.append(Signed(values, variance, scale, sign))


def _add_positions(model: Model, n_dimensions: int, n_blocks: int) -> Prior:
    """Add -|z_i - z_j|, with z from one normal or from a mixture; return that prior."""
    at, scale = model.allocate(np.zeros((model.n_nodes, n_dimensions))), DEVIATION * model.unit
    model.distance = Distance(at, smoothing=int(model.allocate(0.0)))
    model.terms.append(model.distance)
    if n_blocks == 1:
        # EM misses that tied nodes move together, and shrinks a sparse network to a point.
        pool = _pooled(model, ("position",), at.reshape(-1, 1), scale, least=scale / 2)
        model.start[pool.covariance] = scale**2 / 2
        return pool
    memberships = model.allocate(np.full((model.n_nodes, n_blocks), 1 / n_blocks))
    centres = model.allocate(np.zeros((n_blocks, n_dimensions)))
    variances = model.allocate(np.full(n_blocks, scale**2 / 2))
    weights = model.allocate(np.full(n_blocks, 1 / n_blocks))
    model.clusters = Clusters(at, model.unit, memberships, centres, variances, weights)
    model.priors.append(model.clusters)
    return model.clusters


def _known(model: Model, centre: Array | float, deviation: float, strength: float) -> Known:
    """Allocate parameters that start at the centre of a known prior."""
    prior = Known(model.allocate(np.atleast_1d(centre)), centre, strength / deviation**2)
    model.priors.append(prior)
    return prior


def _pooled(
    model: Model, names: tuple[str, ...], at: Array, scale: float, least: float = 0.0
) -> Pooled:
    """Give the rows of ``at`` a normal prior, whose deviations start at a third of ``scale``."""
    covariance = model.allocate(np.eye(at.shape[1]) * (scale / 3) ** 2)
    model.pools[names] = pool = Pooled(at, covariance, scale, least=least)
    model.priors.append(pool)
    return pool


def _pooled_by_mode(model: Model, names: tuple[str, ...], at: Array, scale: float) -> None:
    if len(model.modes) == 1:
        _pooled(model, names, at, scale)
        return
    for mode, members in zip(MODE_NAMES, model.modes, strict=True):
        name = mode if names == ("effect",) else names[0].replace("node", mode)
        _pooled(model, (name,), at[members], scale)


def _add_regression(model: Model, predictor: int, *parts: Known) -> Regression:
    term = Regression(np.concatenate([part.at for part in parts]), predictor)
    model.terms.append(term)
    return term


def _add_ridge(model: Model, effects: NodeEffects, coefficient: int) -> None:
    """Raising every effect by 1 is undone by lowering their mean, once for each role.

    Each of two modes is raised by itself, and meets a tie once.
    """
    for members in model.modes:
        at = np.intersect1d(effects.at[members], effects.free)
        if len(at):
            steps = np.append(np.ones(len(at)), -len(effects.roles) / len(model.modes))
            model.ridges.append((np.append(at, coefficient), steps))
