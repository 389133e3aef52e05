"""``StackedModel``."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from sklearn.utils import Bunch

from .._utils import is_auto
from ..families import Family
from ..network import Network
from ..terms import Design
from ._auto import auto_members
from ._base import Ensemble
from ._members import is_dropped, read_members


class StackedModel(Ensemble):
    """Several network models and features of pairs, combined by how they predict held-out dyads.

    It is a `TieClassifier` whose inputs include each member's log odds, from a fit without the
    pair's fold. Counts and real ties get the best mixture of the members' distributions instead.

    Parameters
    ----------
    estimators : "auto", or a list or mapping of (name, estimator), default="auto"
        "auto" chooses by the network's size and kind. A member may be a pipeline or a search, and
        for binary ties any estimator with ``fit(X)`` and ``predict_ties(X=None, pairs=...)``. One
        that fails is dropped with a warning. Its parameters are searchable as ``name__parameter``.
    features : as in `sknetmodels.ensemble.pair_features`, or None
        For binary ties.
    covariates : formula of dyad-independent terms, optional
        They are features of binary ties, and go to the "auto" members that take them.
    final_estimator : classifier or pipeline, optional
        For binary ties, as the ``estimator`` of `TieClassifier`.
    family : {"auto", "bernoulli", "poisson", "negative_binomial", "normal"}, default="auto"
        Whether the ties are binary, counts of any distribution, or real.
    cv : int, default=8
        The number of inner folds. Each member is fitted once for each, and once to all the ties.
    random_state : int, Generator or RandomState, optional
        It also seeds the members that have no seed of their own.
    n_jobs : int, optional
        Folds to fit at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the folds.

    Attributes
    ----------
    named_estimators_ : Bunch
        The members, fitted to all the ties. Those of "auto" run short chains, which suffice to
        predict but not to report.
    feature_names_ : ndarray of str
        The final estimator's inputs.
    final_estimators_ : list
        As the ``estimators_`` of `TieClassifier`. With too few ties, only the members are pooled.

    Notes
    -----
    The model conditions on the rest of the network, and is no distribution over whole networks. An
    observed dyad is predicted by the fold that hid it, so `log_likelihood` is a cross-validated
    pseudo-likelihood, and `aic` and `bic` charge it nothing more; compare models by `score`.
    `sample` draws each dyad independently, given the *observed* other ties: it shows which ties
    could as well have been, and has fewer triangles than the data.

    `summary` gives the fall in the inner folds' score when an input is shuffled, or a member is
    left out of the mixture; its score ``alone``; and in a mixture its ``weight``. A new node's row
    is scored by a mixture of the members, and of fitted nodes that it may be like.

    References
    ----------
    Ghasemian, Hosseinmardi, Galstyan, Airoldi and Clauset (2020), "Stacking models for nearly
    optimal link prediction in complex networks".

    Examples
    --------
    >>> from sknetmodels import Dyads, ErdosRenyi, P1Model, StackedModel, StochasticBlockModel
    >>> from sknetmodels.datasets import load_hansell
    >>> members = [("p1", P1Model()), ("blocks", StochasticBlockModel(2, n_init=1))]
    >>> dyads = Dyads(load_hansell())
    >>> stack = StackedModel(members, cv=4, random_state=0).fit(dyads[:20])
    >>> stack.score(dyads[20:]) > ErdosRenyi().fit(dyads[:20]).score(dyads[20:])
    True
    """

    def __init__(
        self,
        estimators: Any = "auto",
        *,
        features: Any = "auto",
        covariates: Any = None,
        final_estimator: Any = None,
        family: str = "auto",
        cv: int = 8,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.estimators = estimators
        self.features = features
        self.covariates = covariates
        self.final_estimator = final_estimator
        self.family = family
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; if ``deep``, also each member and its own, under its name."""
        found = super().get_params(deep)
        for name, member in self._named().items() if deep else ():
            own = member.get_params() if hasattr(member, "get_params") else {}
            found = {name: member} | {f"{name}__{key}": x for key, x in own.items()} | found
        return found

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters. A member's name replaces that member, or with "drop" leaves it out."""
        self.estimators = parameters.pop("estimators", self.estimators)
        members = self._named()
        if changed := {name: parameters.pop(name) for name in members if name in parameters}:
            members |= changed
            self.estimators = (
                members if isinstance(self.estimators, Mapping) else [*members.items()]
            )
        return super().set_params(**parameters)

    def _named(self) -> dict[str, Any]:
        with suppress(TypeError, ValueError):  # it is for `fit` to refuse them
            return read_members(self.estimators)
        return {}

    def check_parameters(self) -> None:
        self._check_settings(self.final_estimator, "final_estimator")
        names = {} if is_auto(self.estimators) else read_members(self.estimators)
        for name in [*names.keys() & self.get_params(deep=False)][:1]:
            raise ValueError(f"A member cannot be called {name!r}, as a parameter is. Rename it.")

    def fit_network(self, network: Network, family: Family) -> None:
        is_chosen = is_auto(self.estimators)
        if family.kind != "binary":
            unused = {
                "features": self.features is not None and not is_auto(self.features),
                "final_estimator": self.final_estimator is not None,
                "covariates": self.covariates is not None and not is_chosen,
            }
            for name in [name for name, is_given in unused.items() if is_given][:1]:
                raise ValueError(
                    f"Valued ties are predicted by a mixture of the members, which has no use for "
                    f"{name}. Leave that out, or predict who is tied, by family='bernoulli'."
                )
            # A fault in the formula is the user's to mend, and no reason to drop a member.
            Design.read(self.covariates, network, "covariates", is_scaled=False)
        members = auto_members(network, family, self.covariates) if is_chosen else self._named()
        members = {name: member for name, member in members.items() if not is_dropped(member)}
        self._fit_ensemble(members, self.final_estimator, is_quiet=is_chosen)
        self.final_estimators_ = self._classifiers()

    @property
    def named_estimators_(self) -> Bunch:
        """The members by name, fitted to all the ties."""
        return Bunch(**self._members)
