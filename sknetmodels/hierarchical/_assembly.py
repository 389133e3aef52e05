"""From settings to a model's terms, with their priors and starting values."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._loglinear import DEVIATION, INTERCEPT_DEVIATION
from .._utils import Array
from ..families import Counts, Gaussian, Margin, Thresholds
from ..network import Network
from ._clusters import Clusters
from ._latent_terms import Distance, Factors
from ._model import Model
from ._priors import Known, Move, Pooled, Prior, Signed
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


def assemble(settings: Settings, network: Network, margin: Margin) -> Model:
    return _Assembly(settings, network, margin).model


class _Assembly:
    def __init__(self, settings: Settings, network: Network, margin: Margin) -> None:
        self._settings, self._network = settings, network
        covariates, slopes = settings.read_covariates(network)
        self.model = model = Model(margin, covariates, network.shape[0], 1 + network.directed, 1.0)
        self._add_margin()
        self._add_node_effects()
        for role, covariate in slopes:
            self._add_slopes(role, covariate)
        if settings.reciprocity and network.directed:
            self._add_reciprocity()
        if settings.node_dispersion:
            assert model.dispersion
            self._add_by_node("node_dispersion", model.dispersion)
        if settings.assortativity:
            self._add_assortativity()
        if settings.n_factors:
            self._add_factors()
        model.moves = [move for prior in model.priors for move in prior.moves()]
        if settings.n_dimensions:
            self._add_positions()

    def _known(self, centre: Array | float, deviation: float) -> Array:
        at = self.model.allocate(np.atleast_1d(centre))
        strength = self._settings.prior_strength or FLAT
        self.model.priors.append(Known(at, centre, strength / deviation**2))
        return at

    def _pool(self, names: tuple[str, ...], at: Array, scale: float, least: float = 0.0) -> Pooled:
        pool = Pooled(
            at, self.model.allocate(np.eye(at.shape[1]) * (scale / 3) ** 2), scale, least=least
        )
        self.model.pools[names] = pool
        self.model.priors.append(pool)
        return pool

    def _regression(
        self, predictor: int, intercept: Array, size: int, deviation: float
    ) -> Regression:
        term = Regression(np.append(intercept, self._known(np.zeros(size), deviation)), predictor)
        self.model.terms.append(term)
        return term

    def _add_margin(self) -> None:
        """Centre and scale the priors on the observed ties."""
        model, margin, network = self.model, self.model.margin, self._network
        codes = margin.encode(np.append(network.adjacency.data, 0))
        weights = np.append(np.ones(len(codes) - 1), network._mask.count() - len(codes) + 1)
        centre, spread = np.average(codes, weights=weights), (0.0, DEVIATION)
        if isinstance(margin, Thresholds):
            sizes = np.bincount(codes, weights, len(margin.levels)) / (2 - network.directed) + 0.5
            cuts = margin.link.quantile(sizes.cumsum()[:-1] / sizes.sum())
            centre = -cuts[0]
            if len(cuts) > 1:
                model.cuts = Cuts(
                    self._known(np.log(np.diff(cuts)), _SMALL_DEVIATION), sizes[1:-1] / sizes.sum()
                )
                model.terms.append(model.cuts)
        elif isinstance(margin, Counts):
            centre = np.log(max(centre, 0.5 / network.n_observed))
        else:
            model.unit = float(np.sqrt(np.average((codes - centre) ** 2, weights=weights)))
            spread = 2 * np.log(model.unit or 1), INTERCEPT_DEVIATION
            if model.unit <= 1e-12 * abs(centre):
                raise ValueError("The ties are all equal, so their variance is zero.")
        intercept = self._known(centre, INTERCEPT_DEVIATION * model.unit)
        size = len(model.covariates.names)
        model.mean = self._regression(MEAN, intercept, size, DEVIATION * model.unit)
        if margin.has_dispersion:
            model.dispersion = self._regression(DISPERSION, self._known(*spread), 0, 1.0)

    def _add_node_effects(self) -> None:
        model, kind = self.model, self._settings.node_effects
        if kind is None:
            return
        roles = {"sender": (0,), "receiver": (1,)} if self._network.directed else {"effect": (0, 1)}
        zeros, scale = np.zeros((model.n_nodes, len(roles))), DEVIATION * model.unit
        at = self._known(zeros, scale) if kind == "fixed" else model.allocate(zeros)
        for (name, ends), places in zip(roles.items(), at.T, strict=True):
            model.effects[name] = NodeEffects(places.copy(), MEAN, ends, centred=kind == "fixed")
            model.terms.append(model.effects[name])
        if kind == "fixed":
            return
        self._pool(tuple(roles), at, scale)
        covariates = model.covariates
        for place, k in enumerate(covariates.of_nodes):
            parts, rest = covariates.parts[:, place], covariates.means()[place]
            steps = np.r_[1, -rest, -parts[: len(roles)].T.ravel()]
            model.ridges.append((np.r_[model.mean.at[[1 + k, 0]], at.ravel()], steps))
        if not self._settings.assortativity:
            for name in roles:
                self._add_ridge(model.effects[name], model.mean.at[0])

    def _add_ridge(self, effects: NodeEffects, mean: int) -> None:
        steps = np.append(np.ones(len(effects.at)), -len(effects.roles))
        self.model.ridges.append((np.append(effects.at, mean), steps))

    def _add_slopes(self, role: int, covariate: int) -> None:
        model, covariates, directed = self.model, self.model.covariates, self._network.directed
        name, part = covariates.names[covariate], None
        if covariate in covariates.of_nodes:
            part = list(covariates.of_nodes).index(covariate)
            if not covariates.parts[1 - role, part].any():
                raise ValueError(
                    f"A random slope on {name}, the {ROLES[role]}'s own covariate, is not "
                    f"identified. Use the partner's, or random_slopes={{{ROLES[1 - role]!r}: ...}}."
                )
        offset, design = 0.0, covariates.design
        if design and self._settings.node_effects is None:  # nothing would absorb the centring
            n_sides = 1 if part is None else covariates.parts[:, part].any(axis=1).sum()
            offset = design.centres[covariate] / design.scales[covariate] / n_sides
        at, roles = model.allocate(np.zeros(model.n_nodes)), (role,) if directed else (0, 1)
        name = f"{ROLES[role]}_slope.{name}" if directed else f"slope.{name}"
        model.effects[name] = slopes = NodeSlopes(at, MEAN, roles, False, covariate, part, offset)
        model.terms.append(slopes)
        self._pool((name,), at[:, None], _SMALL_DEVIATION * model.unit)
        if part is None and not offset:
            self._add_ridge(slopes, model.mean.at[1 + covariate])

    def _add_reciprocity(self) -> None:
        model, design = self.model, self.model.covariates.mutual_design
        ties, whole = self._network.adjacency, self._network._mask.both_arcs()
        if (
            isinstance(model.margin, Gaussian)
            and whole.count()
            and not whole.apply(ties - ties.T).nnz
        ):
            raise ValueError(
                "Each tie equals its reverse, so the reciprocity is infinite. Use "
                "Network(X, directed=False), or reciprocity=None."
            )
        intercept, size = self._known(0.0, _SMALL_DEVIATION), len(design.names) if design else 0
        model.reciprocity = self._regression(RECIPROCITY, intercept, size, _SMALL_DEVIATION)
        if self._settings.reciprocity == "node":
            self._add_by_node("node_reciprocity", model.reciprocity)

    def _add_by_node(self, name: str, mean: Regression) -> None:
        at = self.model.allocate(np.zeros(self.model.n_nodes))
        self.model.effects[name] = effects = NodeEffects(at, mean.predictor, (0, 1))
        self.model.terms.append(effects)
        self._pool((name,), at[:, None], _SMALL_DEVIATION / 2)
        self._add_ridge(effects, mean.at[0])

    def _add_assortativity(self) -> None:
        model, covariates = self.model, self.model.covariates
        names = ROLES if self._network.directed else ("effect",) * 2
        effects = [model.effects[name] for name in names if name in model.effects]
        if not effects and not covariates.parts.any(axis=(1, 2)).all():
            raise ValueError(
                "assortativity multiplies the sender's and the receiver's terms, so it needs "
                "node_effects, or covariates of both the sender and the receiver."
            )
        at = self._known(0.0, _SMALL_DEVIATION / model.unit)
        model.assortativity = Assortativity(at, effects, model.mean.at[1 + covariates.of_nodes])
        model.terms.append(model.assortativity)

    def _add_factors(self) -> None:
        model, size = self.model, self._settings.n_factors
        at = model.allocate(np.zeros((model.n_sides, model.n_nodes, size)))
        model.factors = Factors(at, model.allocate(np.ones(size)))
        model.terms.append(model.factors)
        scale = _SMALL_DEVIATION * np.sqrt(model.unit)
        for k, sign in enumerate(model.factors.signs):
            pool = at[..., k].reshape(-1, 1), model.allocate(np.full((1, 1), scale**2 / 4)), scale
            model.priors.append(Pooled(*pool) if model.n_sides == 2 else Signed(*pool, sign))

    def _add_positions(self) -> None:
        model, size, scale = self.model, self._settings.n_blocks, DEVIATION * self.model.unit
        at = model.allocate(np.zeros((model.n_nodes, self._settings.n_dimensions)))
        model.distance = Distance(at, int(model.allocate(0.0)))
        model.terms.append(model.distance)
        if size == 1:
            # EM misses that tied nodes move together, and shrinks a sparse network to a point.
            prior: Prior = self._pool(("position",), at.reshape(-1, 1), scale, least=scale / 2)
            model.start[model.pools["position",].covariance] = scale**2 / 2
        else:
            starts = np.full((model.n_nodes, size), 1 / size), np.zeros((size, at.shape[1]))
            starts_of_blocks = np.full(size, scale**2 / 2), np.full(size, 1 / size)
            places = map(model.allocate, (*starts, *starts_of_blocks))
            model.clusters = prior = Clusters(at, model.unit, *places)
            model.priors.append(prior)
        intercept = next(
            p for p in model.priors if isinstance(p, Known) and model.mean.at[0] in p.at
        )
        level = _KeepLevel(
            at, close_pairs(self._network)[:, :: 1 + self._network.n_ties // 2000], intercept
        )
        model.moves += [partial(level, move) for move in prior.moves()]


@dataclass(frozen=True, eq=False)
class _KeepLevel:
    """Follow a move of the positions by the intercept, so that close pairs keep their mean."""

    positions: Array
    pairs: Array
    intercept: Known

    def __call__(self, move: Move, x: Array, step: float) -> tuple[Array, float]:
        (moved, log_ratio), (at, centre, precision) = move(x, step), vars(self.intercept).values()
        moved[at] += self._mean_distance(moved) - self._mean_distance(x)
        squares = (moved[at] - centre) ** 2 - (x[at] - centre) ** 2
        return moved, log_ratio - precision * squares.item() / 2

    def _mean_distance(self, x: Array) -> float:
        first, second = x[self.positions][self.pairs]
        return float(np.linalg.norm(first - second, axis=1).sum() / max(len(first), 1))
