"""The parameters by name, in the user's units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, stats

from .._utils import Array, warn
from ..base import describe_covariance
from ..families import Thresholds
from ..terms import Design
from ._alignment import aligned_factors, aligned_positions, block_orders
from ._curvature import covariance_of
from ._mode import Mode
from ._model import Likelihood, Model
from ._priors import Pooled
from ._terms import NodeSlopes, Regression


def coefficients(model: Model, x: Array) -> dict[str, Array]:
    """Here and below, x may have leading axes."""
    named = _unscaled(model.mean, model.covariates.design, x, "intercept", "")
    if model.reciprocity:
        design = model.covariates.mutual_design
        named |= _unscaled(model.reciprocity, design, x, "reciprocity", "reciprocity.")
    if model.assortativity:
        named["assortativity"] = x[..., model.assortativity.at[0]]
    return named


def scalars(model: Model, x: Array) -> dict[str, Array]:
    """Return the coefficients, then the other parameters that belong to no node or block."""
    named = coefficients(model, x)
    if model.reciprocity:
        named["dyad_correlation"] = np.tanh(x[..., model.reciprocity.at[0]])
    if model.dispersion:
        named["dispersion"] = np.exp(x[..., model.dispersion.at[0]])
    if model.cuts:
        assert isinstance(model.margin, Thresholds)
        levels, cuts = model.margin.levels, model.cuts.values(x)
        for k in range(cuts.shape[-1]):
            named[f"cut[{levels[k + 1]:.15g}, {levels[k + 2]:.15g}]"] = cuts[..., k]
    for names, pool in model.pools.items():
        named |= describe_covariance(x[..., pool.covariance] / _scale(model, names[0]) ** 2, names)
    return named


def of_nodes(model: Model, x: Array) -> dict[str, Array]:
    return {name: term.values(x) / _scale(model, name) for name, term in model.effects.items()}


def latent(model: Model, draws: Array) -> dict[str, Array]:
    """Return the aligned latent variables of [draw, place]."""
    named = {}
    if model.distance:
        named["positions"] = aligned_positions(draws[:, model.distance.at])
    if clusters := model.clusters:
        chances = np.array([clusters.probabilities(x) for x in draws])
        orders = block_orders(chances)
        named["memberships"] = np.take_along_axis(chances, orders[:, None], axis=2)
        for name, at in (
            ("block_weight", clusters.weights),
            ("block_variance", clusters.variances),
        ):
            named[name] = np.take_along_axis(draws[:, at], orders, axis=1)
    if model.factors:
        vectors, named["factor_size"] = aligned_factors(model.factors, draws)
        names = ["sender_factors", "receiver_factors"] if model.n_sides == 2 else ["factors"]
        named |= dict(zip(names, vectors.swapaxes(0, 1), strict=True))
    return named


def _unscaled(
    term: Regression, design: Design | None, x: Array, intercept: str, prefix: str
) -> dict[str, Array]:
    if design is None:
        return {intercept: x[..., term.at[0]]}
    slopes = x[..., term.at[1:]] / design.scales
    named = {prefix + name: slopes[..., k] for k, name in enumerate(design.names)}
    return {intercept: x[..., term.at[0]] - slopes @ design.centres} | named


def _scale(model: Model, name: str) -> float:
    term, design = model.effects.get(name), model.covariates.design
    return design.scales[term.covariate] if design and isinstance(term, NodeSlopes) else 1.0


@dataclass(frozen=True)
class ModeEstimates:
    """Laplace's intervals, on the scale on which each parameter was fitted."""

    likelihood: Likelihood
    mode: Mode

    def table(self, level: float) -> pd.DataFrame:
        model, x = self.likelihood.model, self.mode.x
        shared = model.mean, model.reciprocity, model.dispersion, model.assortativity, model.cuts
        places = np.concatenate([term.at for term in shared if term])
        block, solved = covariance_of(self.likelihood, self.mode, places)
        blocks = [block]
        if len(model.places(steady=False)):
            warn(
                "Beside latent terms, the mode is biased and its intervals are too narrow. "
                "Use method='mcmc'."
            )
        elif not solved:
            warn(
                "The curvature at the mode is unsound, and so are the intervals. Use method='mcmc'."
            )
        for pool in model.pools.values():
            places = np.append(places, pool.covariance)
            blocks.append(self._uncertainty(pool))
        covariance = linalg.block_diag(*blocks)

        def at(shifts: Array) -> Array:
            points = np.tile(x, (len(shifts), 1))
            points[:, places] += shifts
            with np.errstate(all="ignore"):
                return np.array(list(scalars(model, points).values()))

        names, values = list(scalars(model, x)), at(np.zeros((1, len(places))))[:, 0]
        steps = 1e-6 * np.sqrt(abs(covariance.diagonal())) + 1e-10 * abs(x[places])
        jacobian = (at(np.diag(steps)) - at(-np.diag(steps))) / (2 * steps)
        errors = np.sqrt(abs(np.einsum("ka,ab,kb->k", jacobian, covariance, jacobian)))
        z = stats.norm.ppf(0.5 + level / 2)
        shifts = z * jacobian @ covariance / np.maximum(errors, 1e-300)[:, None]
        lower, upper = (at(sign * shifts).diagonal().copy() for sign in (-1, 1))
        for k, name in enumerate(names):
            if name.startswith("variance["):
                lower[k] = max(lower[k], 0)
            elif name.startswith("correlation["):
                lower[k], upper[k] = np.clip(values[k] + z * errors[k] * np.array([-1, 1]), -1, 1)
        columns = {"estimate": values, "std_error": errors}
        columns |= {"lower": np.fmin(lower, values), "upper": np.fmax(upper, values)}
        return pd.DataFrame(columns, index=pd.Index(names, name="parameter"))

    def _uncertainty(self, pool: Pooled) -> Array:
        """Return the covariance of Σ's entries, were each row seen with its own normal noise."""
        noise = 1 / (self.mode.information[pool.at] + 1e-12 / pool.scale**2)
        totals = self.mode.x[pool.covariance] + noise[:, :, None] * np.eye(noise.shape[1])
        products = np.einsum("nac,nbd->nabcd", totals, totals)
        by_row = (products + products.swapaxes(3, 4)).reshape(len(totals), totals[0].size, -1)
        return np.linalg.pinv(np.linalg.pinv(by_row, hermitian=True).sum(axis=0), hermitian=True)
