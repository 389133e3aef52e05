"""``ArcStrengthBlockModel``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils import Array, Sparse, check_flag, check_real, warn
from ...base import RowMixture, Rows
from ...families import SENT_STRENGTH, SHARE, STRENGTH, Family, Poisson, Ties, conform
from ...network import Network, NewNodes, by_label
from .._base import BlockModel
from .._mixture import MixturePredictive
from .._partition import Settings
from ._cells import cell_layout, natural
from ._predictive import ArcPredictive
from ._report import ArcEstimates, Constrained
from ._solver import ArcSolver, Cells, CountPairs


class ArcStrengthBlockModel(BlockModel):
    """Directed counts, in which each dyad has a latent strength that its two arcs share.

    For i in block r and j in block s, the counts are Poisson with means τ_rs γ ρ and
    τ_sr γ (1 - ρ), where τ_rs = θ α_r β_s μ_rs and μ is symmetric. The dyad's relative strength γ
    is gamma with mean 1 and shape ν_rs. The arc's share ρ is beta with mean π_rs and precision
    φ_rs. To fit a chosen subset of dyads, pass ``Network(X, observed=pairs)``.

    Parameters
    ----------
    n_blocks : int or "auto", default=2
        "auto" adds blocks to minimise `icl`.
    blocks : name of a node attribute, optional
        Known blocks. If every node has a value, `n_blocks` is not used. Otherwise the rest are
        inferred, with at least one block for each value.
    prior_strength : float, default=1
        Scales the precision of normal priors: standard deviation 2.5 for log ν, log φ and the log
        of a mean total, around the network's own; 1.5 for logit π and each log(α / β). 0 is maximum
        likelihood, in which ν and φ can be infinite.
    n_init : int or "auto", default="auto"
        The number of restarts. "auto" falls from 3 on small networks to 1 on large ones.
    max_iter : int, default=1000
        The most EM iterations in one run, and the most Newton steps.
    tol : float, default=1e-6
        EM stops when the bound changes by less than this, per node, twice running.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Restarts to run at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the restarts.

    Attributes
    ----------
    block_matrix_ : ndarray of shape (K, K)
        The mean count from the row's block to the column's, τ_rs π_rs.
    rates_ : ndarray of shape (K, K)
        τ.
    density_ : float
        θ.
    sender_, receiver_ : ndarray of shape (K,)
        α and β, which are 1 for the first block.
    mean_strength_ : ndarray of shape (K, K)
        μ, which is 1 in the first row and column.
    strength_shape_, mean_share_, share_precision_ : ndarray of shape (K, K)
        ν, π and φ. Within a block π is ½.
    strength_variance_ : ndarray of shape (K, K)
        The variance of the relative arc strength γ ρ / π.
    labels_, memberships_, n_blocks_, block_names_, block_weights_
        As in `StochasticBlockModel`.

    Notes
    -----
    The likelihood is exact. The paper's E step holds only where τ_rs = τ_sr, so its estimates
    between blocks differ. There π trades off against τ_rs / τ_sr, and each has a wide interval.

    References
    ----------
    Sadinle, "The strength of arcs and edges in interaction networks", section 3.

    Examples
    --------
    >>> from sknetmodels import ArcStrengthBlockModel
    >>> from sknetmodels.datasets import load_eies
    >>> model = ArcStrengthBlockModel(1, prior_strength=0).fit(load_eies())
    >>> round(model.density_, 2), round(model.log_likelihood(), 2)
    (30.31, -2505.69)
    """

    def __init__(
        self,
        n_blocks: int | str = 2,
        *,
        blocks: Any = None,
        prior_strength: float = 1.0,
        n_init: int | str = "auto",
        max_iter: int = 1000,
        tol: float = 1e-6,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_blocks = n_blocks
        self.blocks = blocks
        self.prior_strength = prior_strength
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def arc_strength(self, *, pairs: Any = None) -> Any:
        """Return each arc's recovered relative strength, E[γ ρ | counts] / π, whose mean is 1.

        Parameters
        ----------
        pairs : sequence of (sender, receiver) labels, optional
            Return only these, which needs no n-by-n memory.

        Returns
        -------
        DataFrame of shape (n, n), or ndarray of shape (len(pairs),)
            NaN from a node to itself, and where the arc was not observed.
        """
        return self._recover(SENT_STRENGTH, pairs)

    def arc_share(self, *, pairs: Any = None) -> Any:
        """Return each arc's recovered share E[ρ | counts], in the form of `arc_strength`."""
        return self._recover(SHARE, pairs)

    def dyad_strength(self, *, pairs: Any = None) -> Any:
        """Return each dyad's recovered relative strength E[γ | counts], as `arc_strength` does."""
        return self._recover(STRENGTH, pairs)

    def interaction_ratios(self, *, discounted: bool = False) -> pd.DataFrame:
        """Return the mean count from the row's block to the column's, over the reverse.

        Parameters
        ----------
        discounted : bool, default=False
            Divide by the odds of the mean share, which leaves (α_r β_s) / (α_s β_r).
        """
        check_is_fitted(self)
        check_flag(discounted, "discounted")
        means, names = self.rates_ if discounted else self.block_matrix_, self._names_or_numbers()
        return pd.DataFrame(means / means.T, names, names)

    def block_odds_ratios(self) -> pd.Series:
        """Return (m_rs / m_rs') / (m_r's / m_r's') for mean counts m, and all r < r' and s < s'."""
        check_is_fitted(self)
        logs, names = np.log(self.block_matrix_), self._names_or_numbers()
        pairs = np.transpose(np.triu_indices(self.n_blocks_, 1))
        (r, other_r), (s, other_s) = (
            np.repeat(pairs, len(pairs), axis=0).T,
            np.tile(pairs.T, len(pairs)),
        )
        levels = [names[k] for k in (r, other_r, s, other_s)]
        index = pd.MultiIndex.from_arrays(levels, names=["from", "other_from", "to", "other_to"])
        ratios = logs[r, s] - logs[r, other_s] - logs[other_r, s] + logs[other_r, other_s]
        return pd.Series(np.exp(ratios), index, name="block_odds_ratio")

    def _names_or_numbers(self) -> pd.Index:
        names = [k if name is None else name for k, name in enumerate(self.block_names_)]
        return pd.Index(names, tupleize_cols=False)

    def _recover(self, column: int, pairs: Any) -> Any:
        check_is_fitted(self)
        predictive, given, size = (
            self.predictive_distribution(),
            self._given_blocks(),
            self.n_blocks_,
        )

        def recover(rows: Array, columns: Array, sent: Array, received: Array) -> Array:
            def in_blocks(at: Array, first: Array, second: Array) -> Array:
                values = given.describe(first, second, sent[at], received[at], column)
                shares = self.mean_share_[first % size, second % size]
                return values / shares if column == SENT_STRENGTH else values

            return predictive.average(in_blocks, rows, columns)

        return by_label(self.network_, pairs, recover)

    def check_parameters(self) -> None:
        super().check_parameters()
        check_real(self.prior_strength, "prior_strength")  # no node has a parameter to pool

    def _choose_family(self, network: Network) -> Family:
        self._require_arcs(network, "StochasticBlockModel(family='negative_binomial')")
        self._conform(network)
        return Poisson()

    def _conform(self, ties: Ties) -> Ties:
        return conform(ties, Poisson(), "Use StochasticBlockModel(family='normal')")

    def _solver(self, settings: Settings, family: Family) -> ArcSolver:
        return ArcSolver(settings)

    def _store(self, solver: ArcSolver, parameters: Cells) -> None:
        self._coordinates, self._strength = parameters.coordinates, self.prior_strength
        rates, _, share, shape, precision = np.moveaxis(natural(self._coordinates), -1, 0)
        self.rates_, self.block_matrix_, self.mean_share_ = rates, rates * share, share
        self.strength_shape_, self.share_precision_ = shape, precision
        density, self.sender_, self.receiver_, self.mean_strength_ = Constrained.of(rates)
        self.density_ = float(density)
        self.strength_variance_ = (1 + 1 / shape) * (1 + (1 - share) / share / (precision + 1)) - 1
        if self.prior_strength == 0:
            self._warn_of_ridges()

    def _warn_of_ridges(self) -> None:
        shares = self.parameter_estimates()[0].table(0.95).filter(like="mean_share", axis=0)
        loose = shares.index[(shares["lower"] < 0.01) & (shares["upper"] > 0.99)]
        if len(loose):
            warn(
                f"The data leave {', '.join(loose)} undetermined, and with it the rates, α, β, μ, "
                "the arc shares and the discounted ratios. block_matrix_ and the predictions "
                "hold. Use a positive prior_strength."
            )

    def _given_blocks(self) -> ArcPredictive:
        return ArcPredictive(natural(self._coordinates))

    def predictive_distribution(self) -> MixturePredictive:
        given, size, memberships = self._given_blocks(), self.n_blocks_, self.memberships_
        empty = given.log_probability(*np.divmod(np.arange(size**2), size), *np.zeros((2, size**2)))
        factors = memberships @ empty.reshape(size, size), memberships
        return replace(MixturePredictive.of(given, memberships), factors=factors)

    def place_new_nodes(self, rows: NewNodes) -> RowMixture:
        return self._by_block(rows, self.predictive_distribution().sent_from)

    def _draw(self, rng: np.random.Generator) -> Sparse:
        return self._given_blocks().draw(self._draw_labels(rng), rng)

    def parameter_estimates(self) -> Sequence[Rows]:
        layout = cell_layout(self.n_blocks_)
        problem = CountPairs(self.network_, self._strength).problem(self.memberships_)
        information = problem.information(layout.free(self._coordinates[layout.ends]))
        return [ArcEstimates(self._coordinates, information), self._weight_estimates()]
