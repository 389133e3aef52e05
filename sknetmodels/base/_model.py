"""The contract of every model, written once."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._persistence import Stored
from .._utils import (
    Array,
    Sparse,
    as_adjacency,
    as_generator,
    check_choice,
    check_dense_size,
    check_integer,
    check_real,
    warn,
)
from ..families import FAMILIES, Family, Ties, choose_family, conform
from ..network import (
    Dyads,
    Network,
    NewNodes,
    read_against,
    read_network_and_origin,
)
from ..terms import Gaps, Reading
from ._given import with_covariates_of
from ._predictive import PlacedRows, PredictiveDistribution
from ._scoring import sum_log_probability
from ._summary import Rows
from ._tie_table import AMONG, listed_pairs, tabulate_ties
from ._traits import Traits

# The first release's private names of the hooks, under which a subclass may fill or call them.
_PRIVATE_HOOKS = {
    "check_parameters": "_check_parameters",
    "fit_network": "_fit",
    "fitted_family": "_fitted_family",
    "predictive_distribution": "_law",
    "place_new_nodes": "_place",
    "draw_ties": "_draws",
    "fitted_log_likelihood": "_log_likelihood",
    "count_parameters": "_n_parameters",
    "parameter_estimates": "_estimates",
}


class NetworkModel(Stored, BaseEstimator, ABC):
    """Base of every model: reading, scoring, prediction and sampling.

    A model stores its parameters, among them ``family`` and ``random_state``, and fills the hooks
    at the end of this class. The manual's page on the architecture has an example.

    Attributes
    ----------
    network_ : Network
        The training data, as the model read it.
    nodes_ : pandas.Index
    directed_ : bool
    family_ : str
    converged_ : bool
    n_iter_ : int
    n_features_in_ : int
        The number of nodes.

    Examples
    --------
    >>> from sknetmodels import ErdosRenyi
    >>> from sknetmodels.datasets import load_hansell
    >>> model = ErdosRenyi().fit(load_hansell())
    >>> isinstance(model, NetworkModel), model.predict_ties().shape
    (True, (27, 27))
    """

    # Whether the hooks heed two modes and structural zeros. If not, `fit` refuses them.
    handles_impossible_ties: ClassVar[bool] = False

    family: Any
    random_state: Any
    converged_: bool
    n_iter_: int

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        for names in _PRIVATE_HOOKS.items():
            filled = [vars(cls)[name] for name in names if name in vars(cls)]
            if len(filled) == 1 and not getattr(filled[0], "__isabstractmethod__", False):
                for name in names:
                    setattr(cls, name, filled[0])

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the model to the observed ties of a network.

        Parameters
        ----------
        X : Network, Dyads, networkx graph, or matrix or DataFrame of shape (n, n)
        y : ignored

        Returns
        -------
        self
        """
        self.check_parameters()
        network, origin = read_network_and_origin(X)
        if 0 in (sizes := network.mode_sizes or ()):
            raise ValueError(
                f"X has no node of mode {sizes.index(0) + 1}, and so no tie. If it is a fold of "
                "nodes, shuffle them, as with KFold(shuffle=True), or stratify on their modes."
            )
        if network.n_observed == 0:
            raise ValueError(
                f"X has no observed dyad (n_samples={network.shape[0]} node(s)). Give at least "
                "two nodes, and use 0 for an absent tie: NaN and missing= mean unobserved."
            )
        if network._table.possible is not None and not self.handles_impossible_ties:
            raise ValueError(
                f"{type(self).__name__} does not declare handles_impossible_ties, so it would take "
                "the pairs within a mode, or structural zeros, for absent ties. Use another model."
            )
        family = self._choose_family(network)

        # Working on a copy leaves an earlier fit whole if this one fails.
        model = copy.copy(self)
        model.network_, model._origin = model._as_fitted(network, family), origin
        model.nodes_, model.directed_ = network.nodes, network.directed
        model.family_, model.n_features_in_ = family.name, network.shape[0]
        model.fit_network(model.network_, family)
        self.__dict__.update(model.__dict__)
        if not self.converged_:
            fault = f"{type(self).__name__} did not converge in {self.n_iter_} iterations."
            warn(f"{fault} {self._convergence_advice()}", ConvergenceWarning)
        return self

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log predictive probability of a tie variable; higher is better.

        On the fitted nodes, each observed dyad of ``X`` is predicted from the training data
        alone, its two arcs jointly. Rows of new nodes are each scored jointly, with the node's
        own parameters integrated out. Above five million dyads, a small correction to the sum
        over empty dyads is estimated from a fixed sample of them.

        Parameters
        ----------
        X : a network on the fitted nodes, such as held-out `Dyads`, or rows of new nodes
            Its covariates count, as in `predict_ties`.
        y : ignored

        Returns
        -------
        float
        """
        ties = self._conform(self._read(X))
        n_variables = ties.n_observed if isinstance(ties, Network) else ties._mask.count()
        if n_variables == 0:
            raise ValueError("X has no observed dyad to score. Hold out more, or use fewer folds.")
        if isinstance(ties, NewNodes):
            return float(self.place_new_nodes(ties).log_probability.sum() / n_variables)
        if not ties.nodes.equals(self.nodes_):
            ties = Network(ties, nodes=self.nodes_)
        model = self._given(ties)
        model._gaps().refuse_observed(ties)
        return float(sum_log_probability(model.predictive_distribution(), ties) / n_variables)

    def predict(self, X: Any = None) -> Array:
        """Return the expected ties, as `predict_ties` does."""
        self._warn_of_rounds(X)
        return self.predict_ties(X)

    def predict_ties(self, X: Any = None, *, pairs: Any = None) -> Array:
        """Return expected tie values, which for binary ties are probabilities.

        Parameters
        ----------
        X : a network on the fitted nodes, or rows of m new nodes, optional
            The former sets the order of the nodes, and its covariates and known blocks replace
            those of the fit; its ties are not read. New nodes are placed by their rows.
        pairs : sequence of (sender, receiver) labels, optional
            Predict only these, which needs no n-by-n memory.

        Returns
        -------
        ndarray of shape (n, n), (m, n) or (len(pairs),)
            Zero where no tie can be, and NaN where a covariate is missing. The columns of new rows
            are in the order of `nodes_`. With two modes the shape is (n₁, n₂), and a matrix of new
            rows gets a column for each node of the other mode.
        """
        ties = self._read(X)
        if isinstance(ties, NewNodes):
            means = self._predict_new_rows(ties, pairs)
            is_rectangle = ties.mode_sizes and pairs is None and not isinstance(X, NewNodes)
            return means[:, ties._column_modes != ties.modes[0]] if is_rectangle else means
        model, places = self._given(ties), self.nodes_.get_indexer(ties.nodes)
        predictive, gaps = model.predictive_distribution(), model._gaps()
        if pairs is not None:
            rows, columns = ties._positions(pairs)
            possible = ties._possible.contains(rows, columns)
            return _means(predictive, gaps, places[rows], places[columns], possible)

        senders, receivers = ties._sides
        check_dense_size(len(senders) * len(receivers), "Predicting every tie", "Pass pairs=.")
        means, cells = np.zeros((len(senders), len(receivers))), ties._possible
        if ties.mode_sizes:
            cells = cells.take(senders, receivers)
        is_triangle = not (self.directed_ or ties.mode_sizes)
        for rows, columns in cells.ties(directed=not is_triangle):
            ends = places[senders[rows]], places[receivers[columns]]
            ends = ends if self.directed_ else (np.minimum(*ends), np.maximum(*ends))
            means[rows, columns] = np.where(gaps.at(*ends), np.nan, predictive.mean(*ends))
        if gaps and np.isnan(means).any():
            gaps.warn_of_blanks()
        return means + means.T if is_triangle else means

    def tie_table(
        self, pairs: Any = None, *, among: str = "all", top: int | None = None
    ) -> pd.DataFrame:
        """Return pairs of the fitted nodes with their expected ties, highest first.

        The likeliest missing ties head the "absent" or the "unobserved" pairs, and the likeliest
        spurious ones end the "present". Only `TieClassifier` and `StackedModel` predict an observed
        tie without having seen it. Of over five million pairs, they seek the ``top`` among those
        that are joined by the most paths of up to three steps.

        Parameters
        ----------
        pairs : sequence of (source, target) labels, optional
            By default every tie variable: an undirected one once. Of two modes, 1 is the source.
        among : {"all", "absent", "present", "unobserved"}, default="all"
            Which of them to list, by what the fit observed.
        top : int, optional
            Keep only so many, which needs no n-by-n memory.

        Returns
        -------
        DataFrame
            ``source``, ``target``, ``observed`` (NaN if it was not) and ``expected``.
        """
        check_is_fitted(self)
        check_choice(among, "among", AMONG)
        if top is not None:
            check_integer(top, "top", at_least=1)
        network, predictive = self.network_, self.predictive_distribution()
        chunks = (
            listed_pairs(network, among, top, predictive)
            if pairs is None
            else [network._positions(pairs)]
        )
        gaps = self._gaps()

        def mean(rows: Array, columns: Array) -> Array:
            return _means(
                predictive, gaps, rows, columns, network._possible.contains(rows, columns)
            )

        return tabulate_ties(network, chunks, among, top, mean)

    def _predict_new_rows(self, rows: NewNodes, pairs: Any) -> Array:
        placed, gaps = self.place_new_nodes(self._conform(rows)), self._gaps(rows)
        if pairs is not None:
            ends = rows._positions(pairs)
            return gaps.blanked(
                np.where(rows._possible.contains(*ends), placed.mean(*ends), 0), *ends
            )
        check_dense_size(rows.shape[0] * rows.shape[1], "Predicting every tie", "Pass pairs=.")
        means = np.array(gaps.blanked(placed.mean()))
        for strip, possible in rows._possible.strips():
            means[strip][~possible] = 0
        return means

    def sample(self, n_samples: int | None = None, *, random_state: Any = None) -> Any:
        """Draw fully observed networks on the fitted nodes, without any impossible tie.

        Parameters
        ----------
        n_samples : int, optional
            By default one network is returned, and otherwise a list.
        random_state : int, Generator or RandomState, optional
            By default the estimator's own.

        Returns
        -------
        network or list of networks
            In the kind of container that `fit` got (a `Network` for `Dyads`), with its labels
            and node attributes.
        """
        return self._sample(self.draw_ties, n_samples, random_state)

    def log_likelihood(self) -> float:
        """Return the log-likelihood of the fitted network, with all constants."""
        check_is_fitted(self)
        return float(self.fitted_log_likelihood())

    def n_parameters(self) -> int:
        """Return the number of free parameters, which `aic` and `bic` charge for."""
        check_is_fitted(self)
        return int(self.count_parameters())

    def aic(self) -> float:
        """Return -2 `log_likelihood` + 2 p, for p free parameters; lower is better."""
        return -2 * self.log_likelihood() + 2 * self.count_parameters()

    def bic(self) -> float:
        """Return -2 `log_likelihood` + p log N, for N observed tie variables; lower is better."""
        deviance = -2 * self.log_likelihood()
        return float(deviance + self.count_parameters() * np.log(self.network_.n_observed))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return one row a parameter: ``estimate``, ``std_error``, ``lower`` and ``upper``.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the intervals.
        """
        check_is_fitted(self)
        check_real(level, "level", above=0, below=1)
        if self.traits().has_learnt_prior:
            warn(
                "The prior was learnt from the same ties, but these intervals take it as known, "
                "and may be too narrow. To report them, give prior_strength a number."
            )
        return pd.concat([estimates.table(level) for estimates in self.parameter_estimates()])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = True
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        return tags

    def _read(self, X: Any) -> Network | NewNodes:
        check_is_fitted(self)
        if X is None:
            return self.network_
        return read_against(X, self.network_, self._origin, type(self).__name__)

    def _given(self, network: Network) -> Self:
        """Return this fit as it predicts and draws under the covariates of ``network``."""
        changed = with_covariates_of(self.network_, network)
        if changed is self.network_:
            return self
        twin = copy.copy(self)
        twin.network_ = changed
        twin._take_covariates(self)
        return twin

    def _take_covariates(self, fitted: Self) -> None:
        """In a shallow copy of ``fitted``, replace what was built on the covariates of its fit."""

    def _warn_of_rounds(self, X: Any) -> None:
        """``cross_val_predict`` would take a prediction's rows for those of the held-out rounds."""
        if isinstance(X, Dyads) and X.network._mask.count() < X._whole._mask.count():
            check_is_fitted(self)
            if not np.array_equal(X.network._mask.table, self.network_._mask.table):
                warn(
                    "These predictions are for all the fitted nodes, not for the rounds of this "
                    "Dyads, so cross_val_predict does not give held-out predictions. For those, "
                    "call predict_ties(pairs=...) on each fold."
                )

    def _sample(self, draws: Any, n_samples: int | None, random_state: Any) -> Any:
        check_is_fitted(self)
        if n_samples is not None:
            check_integer(n_samples, "n_samples", at_least=0)
        rng = as_generator(self.random_state if random_state is None else random_state)
        matrices = islice(draws(rng), 1 if n_samples is None else n_samples)
        networks = [self.network_._with_ties(self._as_adjacency(ties)) for ties in matrices]
        drawn = self._gaps().left_unobserved(networks)
        networks = [self._origin.wrap(network) for network in drawn]
        return networks[0] if n_samples is None else networks

    def _as_adjacency(self, ties: Array | Sparse) -> Sparse:
        if not isinstance(ties, np.ndarray):
            return ties
        rows, columns = np.nonzero(ties)
        once = rows != columns if self.directed_ else rows < columns
        rows, columns = rows[once], columns[once]
        return as_adjacency(rows, columns, ties[rows, columns], len(ties), self.directed_)

    def _gaps(self, rows: NewNodes | None = None) -> Gaps:
        """Return the ties that lack a covariate, among the fitted nodes or from new ones."""
        return Gaps(self._readings(), self.network_ if rows is None else rows, self.network_._table)

    def _readings(self) -> Sequence[Reading]:
        """Return the covariates that the fitted model reads."""
        return ()

    def _choose_family(self, network: Network) -> Family:
        return choose_family(self.family, network.kind)

    def _as_fitted(self, network: Network, family: Family) -> Network:
        return conform(network, family)

    def _conform(self, ties: Ties) -> Ties:
        """Return ties as the fitted model reads them, or refuse them."""
        return conform(ties, self.fitted_family())

    def _at_estimates(self) -> Self:
        """Return a fit that is certain of its estimates, whose draws vary only in the ties."""
        return self

    def _with_other_nodes(self, rng: np.random.Generator) -> Self:
        """Return the same, with the random effects and the inferred blocks drawn anew."""
        return self._at_estimates()

    def _convergence_advice(self) -> str:
        return "Raise max_iter or tol; with prior_strength=0 the maximum may not exist."

    # The hooks that a model fills. All but the first two are called on a fitted model.

    def check_parameters(self) -> None:
        """Hook: refuse settings that are wrong whatever the data. `fit` calls it first."""

    @abstractmethod
    def fit_network(self, network: Network, family: Family) -> None:
        """Hook: set ``converged_``, ``n_iter_`` and the model's own fitted attributes.

        `fit` calls it on a copy, with the ties as ``family`` reads them. Use only the observed
        ones: ``network.to_numpy()`` has NaN for the others.
        """

    @abstractmethod
    def predictive_distribution(self) -> PredictiveDistribution:
        """Hook: return the distribution of ties among the fitted nodes, in the order of `nodes_`.

        `score` and `predict_ties` follow from it.
        """

    @abstractmethod
    def place_new_nodes(self, rows: NewNodes) -> PlacedRows:
        """Hook: return what the model says of new nodes, which is usually a `RowMixture`."""

    @abstractmethod
    def draw_ties(self, rng: np.random.Generator) -> Iterator[Array | Sparse]:
        """Hook: yield adjacency matrices without end, for `sample`.

        Impossible ties are ignored, as is a dense array's lower half if the network is undirected.
        """

    @abstractmethod
    def fitted_log_likelihood(self) -> float:
        """Hook: return the value of `log_likelihood`."""

    @abstractmethod
    def count_parameters(self) -> int:
        """Hook: return the value of `n_parameters`."""

    @abstractmethod
    def parameter_estimates(self) -> Sequence[Rows]:
        """Hook: return the rows of `summary`, such as `WaldEstimates` or `PosteriorEstimates`."""

    def fitted_family(self) -> Family:
        """Hook: return the family that holds the ties. By default it is the one in `family_`."""
        return FAMILIES[self.family_]()

    def traits(self) -> Traits:
        """Hook: tell the diagnostics and the plots what this fit has, and can do."""
        return Traits()


def _means(
    predictive: PredictiveDistribution, gaps: Gaps, rows: Array, columns: Array, possible: Array
) -> Array:
    """Return the expected ties, and zero where none is ``possible``."""
    means, ends = np.zeros(len(rows)), (rows[possible], columns[possible])
    if possible.any():
        means[possible] = gaps.blanked(predictive.mean(*ends), *ends)
    return means
