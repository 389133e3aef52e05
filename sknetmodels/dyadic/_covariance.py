"""The rows of `summary` that describe the covariance of random effects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from .._utils import Array
from ..base import describe_covariance
from ._variational import Sites


@dataclass(frozen=True)
class CovarianceEstimates:
    """Intervals from Fisher's information.

    A variance plus the noise in one node's effect is a mean of squares, and gets the interval of a
    χ² variable. The others get estimate ± z standard errors.
    """

    covariance: Array
    roles: Sequence[str]
    sites: Sites

    def table(self, level: float) -> pd.DataFrame:
        size, identity = len(self.roles), np.eye(len(self.roles))
        rows, columns = np.triu_indices(size)
        directions = identity[rows, :, None] * identity[columns, None, :]
        directions = np.maximum(directions, directions.swapaxes(1, 2))
        _, information = self.sites.derivatives(np.linalg.cholesky(self.covariance), directions)
        uncertainty = np.linalg.inv(information + 1e-12 * np.eye(len(rows)))

        named = describe_covariance(self.covariance, self.roles)
        values = np.array(list(named.values()))
        # A complex step differentiates without cancellation.
        shifted = describe_covariance(self.covariance + 1e-30j * directions, self.roles)
        jacobian = np.array(list(shifted.values())).imag / 1e-30
        errors = np.sqrt(np.maximum(np.einsum("ka,ab,kb->k", jacobian, uncertainty, jacobian), 0))
        margins = stats.norm.ppf(0.5 + level / 2) * errors * [[-1], [1]]
        freedom = max(self.sites.sizes.sum() - 1, 1)
        ratios = (freedom + 1) / stats.chi2.ppf([[0.5 + level / 2], [0.5 - level / 2]], freedom)
        margins[:, :size] = errors[:size] * np.sqrt((freedom + 1) / 2) * (ratios - 1)
        lower, upper = values + np.minimum(margins[0], 0), values + np.maximum(margins[1], 0)
        lower[:size] = np.maximum(lower[:size], 0)
        correlations = slice(size + 1, None, 2)
        for limit in (lower, upper):
            limit[correlations] = np.clip(limit[correlations], -1, 1)
        table = {"estimate": values, "std_error": errors, "lower": lower, "upper": upper}
        return pd.DataFrame(table, index=pd.Index(list(named), name="parameter"))
