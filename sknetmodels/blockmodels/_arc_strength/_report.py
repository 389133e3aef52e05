"""The arc strength blockmodel's parameters under the paper's constraints, and their intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from ..._utils import Array
from ...base import Exponentiated, WaldEstimates
from ._cells import HIGHEST, LOGIT, PRECISION, SHAPE, cell_layout, natural


class Constrained(NamedTuple):
    """τ_rs = θ α_r β_s μ_rs, where α, β and μ are 1 at the first block."""

    density: Array
    sender: Array
    receiver: Array
    mean_strength: Array

    @classmethod
    def of(cls, rates: Array) -> Constrained:
        density = rates[0, 0]
        sender, receiver = rates[:, 0] / density, rates[0] / density
        return cls(density, sender, receiver, rates / np.outer(sender, receiver) / density)


def _on_the_line(coordinates: Array) -> dict[str, Any]:
    """Name the parameters, by their logs; mean shares by their logits."""
    cells, size = natural(coordinates), len(coordinates)
    density, sender, receiver, strength = map(np.log, Constrained.of(cells[..., 0]))
    means, upper = (
        np.log(cells[..., 0] * cells[..., 2]),
        [*zip(*np.triu_indices(size), strict=True)],
    )
    return (
        {f"block_matrix[{r}, {s}]": means[r, s] for r in range(size) for s in range(size)}
        | {"density": density}
        | {f"sender[{r}]": sender[r] for r in range(1, size)}
        | {f"receiver[{r}]": receiver[r] for r in range(1, size)}
        | {f"mean_strength[{r}, {s}]": strength[r, s] for r, s in upper if r > 0}
        | {f"strength_shape[{r}, {s}]": coordinates[r, s, SHAPE] for r, s in upper}
        | {f"share_precision[{r}, {s}]": coordinates[r, s, PRECISION] for r, s in upper}
        | {f"mean_share[{r}, {s}]": coordinates[r, s, LOGIT] for r, s in upper if r < s}
    )


@dataclass(frozen=True)
class ArcEstimates:
    """Wald intervals on the log scale, or the logit scale, by the delta method."""

    coordinates: Array
    information: Array  # of the free parameters

    def table(self, level: float) -> pd.DataFrame:
        layout, named = cell_layout(len(self.coordinates)), _on_the_line(self.coordinates)
        free, values = layout.free(self.coordinates[layout.ends]), np.array([*named.values()])

        def at(point: Array) -> Array:
            return np.array([*_on_the_line(layout.square(layout.coordinates(point))).values()])

        jacobian = np.array([at(free + h) - at(free - h) for h in 1e-4 * np.eye(len(free))]) / 2e-4
        curvatures, axes = np.linalg.eigh(self.information)
        loadings = axes.T @ jacobian
        # Rounding turns a flat axis a little towards parameters that are well determined.
        loadings[(curvatures[:, None] < 1e-3) & (abs(loadings) < 0.02)] = 0
        errors = np.sqrt((loadings**2).T @ (1 / np.maximum(curvatures, 1e-9)))
        is_shape = np.array([name.startswith(("strength_", "share_")) for name in named])
        values = np.where(is_shape & (values >= HIGHEST[SHAPE]), np.inf, values)
        errors = np.where((errors > 100) | np.isinf(values), np.inf, errors)

        estimates = WaldEstimates(list(named), values, errors)
        table, shares = (
            Exponentiated(estimates).table(level),
            slice(len(named) - len(layout.ends[0]) + layout.n_blocks, None),
        )
        table[shares] = expit(estimates.table(level)[shares])
        means = expit(values[shares])
        table.iloc[shares, 1] = means * (1 - means) * errors[shares]
        return table
