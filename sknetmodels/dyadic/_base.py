"""What the models with sender and receiver effects share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..base import NetworkModel, RowMixture, TieLaw
from ..base._layout import Ends, Layout
from ..base._parameters import check_integer, check_real
from ..base._restarts import one_blas_thread
from ..base._summary import WaldEstimates
from ..families import FAMILIES, Family
from ..network import NewNodes
from ..network._arrays import Array, Sparse
from ..network._labels import show
from ..network._warn import warn
from ._contrasts import Contrasts, Reported
from ._fixed import Fit
from ._identification import count_parameters
from ._laws import BinaryLaw, CountLaw, EffectsLaw, Nodes
from ._new_nodes import donors, normal_points, place
from ._problem import Problem

_ROLE_NAMES = ("sender", "receiver", "node_reciprocity")


class EffectsModel(TransformerMixin, NetworkModel):
    """Base of the p1 family. A model's ``_fit`` calls `_pose`, fits, and calls `_keep`."""

    prior_strength: float
    max_iter: int
    _pooled = True  # whether like nodes share their parameters

    def transform(self, X: Any) -> Array:
        """Return each node's effects, in the order of `get_feature_names_out`.

        Parameters
        ----------
        X : a network on the fitted nodes, or rows of m new nodes
            The former only sets the order of the nodes. New nodes get their posterior means given
            their rows, in which an infinite effect counts as the most extreme finite one.

        Returns
        -------
        ndarray of shape (n, n_effects) or (m, n_effects)
        """
        self._warn_of_rounds(X)
        ties = self._read(X)
        if isinstance(ties, NewNodes):
            return self._place(self._conform(ties)).features()
        return self._features()[self.nodes_.get_indexer(ties.nodes)]

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit, and return the nodes' effects."""
        return self.fit(X)._features()

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return "sender" and "receiver", or "effect" if undirected, and any "node_reciprocity"."""
        check_is_fitted(self)
        return np.array([self._role_name(role) for role in self._feature_roles()], dtype=object)

    def _check_parameters(self) -> None:
        check_real(self.prior_strength, "prior_strength")
        check_integer(self.max_iter, "max_iter", at_least=1)

    def _pose(
        self, layout: Layout, blocks: Array | None = None, block_names: Sequence[Any] = ()
    ) -> Problem:
        self._layout, self._block_names = layout, list(block_names)
        self._blocks = np.zeros(len(self.nodes_), dtype=int) if blocks is None else blocks
        self._strength = self.prior_strength
        return self._problem()

    def _problem(self) -> Problem:
        """Pose the fitted problem anew; it is too large to store."""
        model = self._fitted_family(), self._layout, self._blocks
        return Problem(self.network_, *model, self._strength, self._pooled)

    def _keep(self, problem: Problem, fit: Fit, centred: bool = True) -> Contrasts:
        self._solution, self._classes = fit, problem.likelihood.classes.labels
        self.converged_, self.n_iter_ = fit.converged, fit.n_iter
        contrasts = Contrasts(problem, self._block_names, fit.limit, centred)
        values, finite = contrasts.values(fit.x)
        self._names = contrasts.names
        self._values, self._finite = self._by_node(values), self._by_node(finite)
        self._effects = self._layout.ends(self._values.effects, self._blocks).effects
        return contrasts

    def _keep_coefficients(self, contrasts: Contrasts) -> None:
        """Set the public attributes of a model of log-odds."""
        self.coef_ = self._values.coefficients[: contrasts.n_coefficients].copy()
        self.coef_names_ = self._names[: contrasts.n_coefficients]
        named = dict(zip(self.coef_names_, self.coef_.tolist(), strict=True))
        self.density_, self.reciprocity_ = named["density"], named.get("reciprocity", 0.0)
        self.sender_, self.receiver_ = self._effects[[0, int(self.directed_)]]
        self.covariance_ = self._solution.covariance

    def _warn_of_limits(self) -> None:
        """Name, in one warning, all that maximum likelihood leaves infinite or undetermined."""
        found = []
        for value, word in ((-np.inf, "-inf"), (np.inf, "+inf"), (0, "undetermined, shown as 0")):
            names, effects = (
                ~finite & (values == value)
                for values, finite in zip(self._values, self._finite, strict=True)
            )
            parts = [", ".join(np.array(self._names)[names][:10])] * bool(names.any())
            parts += [
                f"the {self._role_name(role)} term of {show(self.nodes_[nodes], limit=20)}"
                for role, nodes in zip(self._layout.roles, effects, strict=True)
                if nodes.any()
            ]
            found += [f"{word}: {'; '.join(parts)}."] * bool(parts)
        if found:
            warn(
                "Some statistics are at their extreme, so that coefficients are infinite or "
                f"undetermined. On the log scale, {' Also '.join(found)} The other estimates "
                "hold. Set prior_strength=1 for finite ones."
            )

    def _by_node(self, reported: Reported) -> Reported:
        return reported._replace(effects=self._for_nodes(reported.effects))

    def _for_nodes(self, effects: Array) -> Array:
        if not self._layout.roles:
            return np.zeros((0, len(self.nodes_)), dtype=effects.dtype)
        return effects[:, self._classes]

    def _role_name(self, role: int) -> str:
        return _ROLE_NAMES[role] if self.directed_ else "effect"

    def _feature_roles(self) -> list[int]:
        return sorted({0, int(self.directed_), *self._layout.roles})

    def _features(self) -> Array:
        return self._effects[self._feature_roles()].T

    def _fitted_family(self) -> Family:
        return FAMILIES[self.family_]()

    def _law_at(self, x: Array, drift: Array | None, spreads: Array | None) -> EffectsLaw:
        layout = self._layout

        def ends(vector: Array) -> Ends:
            return layout.ends(self._for_nodes(layout.split(vector)[1]), self._blocks)

        nodes = Nodes(
            ends(x),
            None if drift is None else ends(drift),
            None if spreads is None else spreads[:, :, self._classes],
        )
        kind = CountLaw if self.family_ == "poisson" else BinaryLaw
        return kind(layout, x, drift, nodes, nodes, layout.covariates)

    def _fitted_law(self) -> EffectsLaw:
        fit = self._solution
        return self._law_at(fit.x, fit.limit and fit.limit.drift, fit.spreads)

    def _law(self) -> TieLaw:
        return self._fitted_law()

    def _place(self, rows: NewNodes) -> RowMixture:
        law, layout, covariance = self._fitted_law(), self._layout, self._solution.covariance
        if covariance is None:
            members, weights = donors(law.senders)
            features = self._features()
            finite = np.where(np.isfinite(features), features, np.nan)
            finite[:, np.isnan(finite).all(axis=0)] = 0
            features = np.clip(features, np.nanmin(finite, axis=0), np.nanmax(finite, axis=0))
            return place(law, law.senders.at(members), weights, features[members], rows)
        points, weights = normal_points(covariance, matter=bool(layout.mutual))
        blocks = np.repeat(np.arange(layout.n_blocks), len(weights))
        weights = np.outer(np.bincount(self._blocks) / len(self._blocks), weights).ravel()
        ends = layout.ends(np.tile(points, layout.n_blocks), blocks)
        still = Ends(np.zeros_like(ends.effects), blocks)
        types = Nodes(ends, still, np.zeros((3, 3, len(blocks))))
        return place(law, types, weights, ends.effects[self._feature_roles()].T, rows)

    def _draws(self, rng: np.random.Generator) -> Iterator[Sparse]:
        law = self._fitted_law()
        while True:
            yield law.draw(rng)

    def _log_likelihood(self) -> float:
        return self._solution.log_likelihood

    def _n_parameters(self) -> int:
        problem, covariance = self._problem(), self._solution.covariance
        expansion = problem.likelihood.expand(np.zeros(len(problem.likelihood.totals)))
        n_variances = 0 if covariance is None else len(covariance) * (len(covariance) + 1) // 2
        return count_parameters(problem, expansion, random=covariance is not None) + n_variances

    def _wald_estimates(self) -> tuple[WaldEstimates, WaldEstimates]:
        """Return the rows of the coefficients, and of the nodes' effects."""
        problem, fit = self._problem(), self._solution
        with one_blas_thread():
            contrasts = Contrasts(problem, self._block_names, fit.limit, fit.covariance is None)
            errors = self._by_node(contrasts.errors(fit))
        coefficients, effects = (
            WaldEstimates(names, values.ravel(), np.where(finite, error, np.inf).ravel())
            for names, values, finite, error in zip(
                (self._names, self._effect_names()), self._values, self._finite, errors, strict=True
            )
        )
        return coefficients, effects

    def _effect_names(self) -> list[str]:
        roles = map(self._role_name, self._layout.roles)
        return [f"{role}[{node}]" for role in roles for node in self.nodes_]
