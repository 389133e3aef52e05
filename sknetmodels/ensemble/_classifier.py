"""``TieClassifier``."""

from __future__ import annotations

from typing import Any

from ..families import Family
from ..network import Network
from ._base import Ensemble


class TieClassifier(Ensemble):
    """Any scikit-learn classifier as a model of binary ties, on features of pairs.

    The dyads are cut into folds. A fold's pairs are described by the network without that fold, and
    predicted by a classifier that learnt from the other folds. Its outputs are then calibrated. An
    unobserved pair is predicted by all folds together. A directed dyad's arcs are joined by a
    fitted odds ratio, and an unobserved arc is predicted given its reverse, if that was observed.

    Parameters
    ----------
    estimator : classifier or pipeline, optional
        It gets a DataFrame of the features. The default is an additive logistic regression, with
        boosted trees on top. In a large network the pairs are a sample, with weights.
    features : "auto", a name, a function, a list of those, or a mapping of name to function
        As in `sknetmodels.ensemble.pair_features`. They read the ties' values, if all are positive.
    covariates : formula of dyad-independent terms, optional
    cv : int, default=8
        The number of inner folds.
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Folds to fit at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the folds.

    Attributes
    ----------
    feature_names_ : ndarray of str
    estimators_ : list
        Each fold's fitted `estimator`, if one was given. With too few ties to learn from there is
        none, and the prediction is a constant.

    Notes
    -----
    The model conditions on the rest of the network, and is no distribution over whole networks. An
    observed dyad is predicted by the fold that hid it, so `log_likelihood` is a cross-validated
    pseudo-likelihood, and `aic` and `bic` charge it nothing more; compare models by `score`.
    `sample` draws each dyad independently, given the *observed* other ties: it shows which ties
    could as well have been, and has fewer triangles than the data.

    `summary` gives the fall in the inner folds' score when a feature is shuffled, and the score of
    that feature ``alone``. A new node is like some fitted node, but has its own covariates.

    Examples
    --------
    >>> import networkx as nx
    >>> from sklearn.ensemble import RandomForestClassifier
    >>> from sknetmodels import TieClassifier
    >>> graph = nx.ring_of_cliques(6, 7)
    >>> graph.remove_edge(2, 3)
    >>> model = TieClassifier(RandomForestClassifier(20), random_state=0).fit(graph)
    >>> model.tie_table(among="absent", top=1)[["source", "target"]]
       source  target
    0       2       3
    """

    family = "bernoulli"

    def __init__(
        self,
        estimator: Any = None,
        *,
        features: Any = "auto",
        covariates: Any = None,
        cv: int = 8,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.features = features
        self.covariates = covariates
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def check_parameters(self) -> None:
        self._check_settings(self.estimator, "estimator")

    def fit_network(self, network: Network, family: Family) -> None:
        self._fit_ensemble({}, self.estimator)
        self.estimators_ = self._classifiers()
