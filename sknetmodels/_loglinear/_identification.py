"""Which parameters the observed dyads could determine, whatever their ties."""

from __future__ import annotations

import numpy as np

from .._utils import Array
from ._curvature import Curvature, Prior
from ._likelihood import Expansion
from ._problem import Problem

MOST_DENSE = 4000  # parameters, for work on their whole information matrix
_RIDGE = 1e-10


def check_covariates(problem: Problem, random: bool) -> None:
    """Refuse a covariate that the other terms, the blocks or fixed effects can reproduce."""
    layout = problem.layout
    names: dict[int, str] = {}
    never_zero: list[int] = []
    for part in layout.parts:
        if design := layout.designs[part]:
            first = layout.slopes[part].start
            names |= dict(enumerate(design.names, first))
            never_zero += list(
                first + np.flatnonzero(abs(design.centres / design.scales) > 1 - 1e-9)
            )
    if not names:
        return
    expansion = problem.likelihood.expand(np.zeros(len(problem.likelihood.totals)))
    ridge, prior = _ridge(expansion, hold_effects=random)
    # Each solution is the part of one coefficient's axis along which the likelihood is flat.
    axes = np.zeros((len(ridge), len(names)))
    axes[list(names), range(len(names))] = ridge[list(names)]
    flat = Curvature(expansion, prior).solve(axes, tolerance=1e-8)
    for (slope, name), direction in reversed(list(zip(names.items(), flat.T, strict=True))):
        if direction[slope] < 1e-3:
            continue
        shares = abs(direction) * np.sqrt(ridge / ridge[slope]) / direction[slope]
        partners = [other for k, other in names.items() if k != slope and shares[k] > 1e-3]
        remedy = "Drop one of them."
        by_role = zip(layout.split(direction)[1], problem.likelihood.groups, strict=True)
        within = [np.ptp(shift[groups == k]) for shift, groups in by_role for k in set(groups)]
        if max(within, default=0) > 1e-4 * direction[slope] and not random:
            partners.append("the fixed node effects")
            remedy = "Drop it, or use node_effects=None or a model with random effects."
        elif layout.n_blocks > 1 and np.ptp(direction[layout.cells[0]]) > 1e-3:
            partners.append("the blocks")
        if partners:
            raise ValueError(
                f"The covariate {name} is collinear with {' and '.join(partners)}. {remedy}"
            )
        # A fold can lose a rare level by chance, and a prior can stand in for it.
        if problem.prior_strength == 0 or slope in never_zero:
            raise ValueError(
                f"The covariate {name} is constant over the observed dyads, and the model has an "
                "intercept already. Drop it."
            )


def count_parameters(problem: Problem, expansion: Expansion, random: bool) -> int:
    """Return the rank of the information, without the effects if they are ``random``."""
    layout, size = problem.layout, len(expansion.x)
    ridge, prior = _ridge(expansion, hold_effects=random)
    if random or not layout.roles:
        corner = expansion.border[: layout.n_coefficients]
        scales = np.sqrt(ridge[: len(corner)])
        return int((np.linalg.eigvalsh(corner / np.outer(scales, scales)) > 1).sum())
    within = (np.linalg.eigvalsh(expansion.within_classes()) > 1e-9).sum(axis=1)
    if size <= MOST_DENSE:
        n_flat = ridge @ Curvature(expansion, prior, dense=True).diagonal_of_inverse()
    else:  # the dyads are then taken to connect all nodes that have any
        unseen = ridge < 1.001 * _RIDGE * 1e-3
        seen = zip(problem.likelihood.groups, ~layout.split(unseen)[1], strict=True)
        n_flat = unseen.sum() + sum(len(np.unique(groups[kept])) for groups, kept in seen)
    return round(size - n_flat + (problem.sizes - 1) @ within)


def _ridge(expansion: Expansion, hold_effects: bool) -> tuple[Array, Prior]:
    """Return a prior that is negligible beside any information at all, and its diagonal."""
    at = expansion.border.shape[1]
    coefficients = _RIDGE * (expansion.border[:at].diagonal() + 1e-3)
    effects = (np.einsum("crr->cr", expansion.own) + 1e-3) * (1 if hold_effects else _RIDGE)
    blocks = effects[:, :, None] * np.eye(effects.shape[1])
    ridge = np.concatenate([coefficients, effects.T.ravel()])
    return ridge, Prior(np.zeros(len(ridge)), np.diag(coefficients), blocks)
