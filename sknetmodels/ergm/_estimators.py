"""``ERGM`` and ``ValuedERGM``."""

from __future__ import annotations

from typing import Any

from ..families import Bernoulli, Family, Normal, Ties
from ..network import Network
from ._model import ExponentialFamilyModel
from ._space import Space


class ERGM(ExponentialFamilyModel):
    """An exponential-family random graph model of binary ties: P(y) ∝ exp(θ·g(y)).

    Parameters
    ----------
    terms : str, Term or sequence of them, default="edges"
        The statistics g, as a statnet formula; see `sknetmodels.terms`. It is parsed, never
        evaluated.
    constraints : {"edges", "degrees", "idegrees", "odegrees"}, optional
        Condition on the number of ties, or on every node's degree. It needs every possible tie
        observed.
    offset_coef : sequence or mapping by name, optional
        The coefficients of the ``offset(...)`` terms. ``-inf`` forbids what a term counts.
    method : {"auto", "mcmc", "mple"}, default="auto"
        "auto" is maximum likelihood: exact where dyads are independent, ``mutual`` included, and
        otherwise by Monte Carlo, which "mcmc" insists on. "mple" maximises the pseudo-likelihood,
        with sandwich errors.
    prior_strength : float, default=0
        0 is maximum likelihood. At 1, the effect of a typical change in each statistic has a
        normal prior of 0 ± 2.5 on the log-odds, and the mean log-odds one around the network's
        own. That keeps estimates and held-out scores finite.
    effective_size : int, default=1500
        The effective number of networks behind a Monte Carlo fit. Its Monte Carlo error is about
        the standard error over the square root of this. Predictions average over at most as many.
    max_iter : int, default=60
        The most runs of the sampler.
    random_state : int, Generator or RandomState, optional
    verbose : bool, default=False
        Show the progress of a Monte Carlo fit.

    Attributes
    ----------
    coef_, coef_names_ : ndarray of shape (p,)
        In the order of the formula, under statnet's names.
    covariance_ : ndarray of shape (p, p)
    mc_error_ : ndarray of shape (p,)
        The Monte Carlo part of each standard error.
    method_ : {"exact", "mcmc", "mple"}
    statistics_ : Series
        Those of the fitted network, with its unobserved ties at zero.
    sampled_statistics_ : DataFrame or None
        The last run of a Monte Carlo fit, in order, for diagnostics. It was drawn just before
        the last, small step.
    effective_sizes_ : Series or None
        The effective size of each of its columns.
    log_pseudo_likelihood_ : float or None
        With ``method="mple"``, on a fully observed network.

    See `sknetmodels.base.NetworkModel` for the attributes that all models have.

    Raises
    ------
    sknetmodels.ergm.DegeneracyError
        From `fit`, if the model cannot produce networks like the observed one.

    References
    ----------
    Hunter and Handcock (2006), "Inference in curved exponential family models for networks".

    Examples
    --------
    >>> from sknetmodels import ERGM, Network
    >>> from sknetmodels.datasets import load_sampson
    >>> monks = Network(load_sampson(), weight=None)
    >>> ERGM("edges + mutual + nodematch('group')").fit(monks).summary().round(2)
                     estimate  std_error  lower  upper
    parameter
    edges               -2.26       0.23  -2.71  -1.82
    mutual               1.43       0.48   0.49   2.37
    nodematch.group      2.03       0.31   1.42   2.64
    """

    def __init__(
        self,
        terms: Any = "edges",
        *,
        constraints: Any = None,
        offset_coef: Any = None,
        method: str = "auto",
        prior_strength: float = 0.0,
        effective_size: int = 1500,
        max_iter: int = 60,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.terms = terms
        self.constraints = constraints
        self.offset_coef = offset_coef
        self.method = method
        self.prior_strength = prior_strength
        self.effective_size = effective_size
        self.max_iter = max_iter
        self.random_state = random_state
        self.verbose = verbose

    def _choose_family(self, network: Network) -> Family:
        return Bernoulli()

    def fitted_family(self) -> Family:
        return Bernoulli()

    def _sample_space(self, network: Network) -> Space:
        return Space.binary(self.constraints, network)


class ValuedERGM(ExponentialFamilyModel):
    """Krivitsky's model of valued ties: P(y) ∝ h(y) exp(θ·g(y)), for a reference measure h.

    The parameters and attributes that are not listed here are those of `ERGM`. The limit is 5,000
    nodes.

    Parameters
    ----------
    terms : str, Term or sequence of them, default="sum"
        A term that is only binary applies to the ties above zero.
    reference : str, default="poisson"
        The values that a tie can take, and h for each:

        - "poisson": counts, 1 / y!
        - "geometric": counts, 1
        - "binomial(k)": 0 to k, the binomial coefficient
        - "uniform(a, b)": the whole numbers from a to b, 1
        - "normal": real numbers, the standard normal density
        - "rank": each node ranks all others from 1 to n - 1, 1

    References
    ----------
    Krivitsky (2012), "Exponential-family random graph models for valued networks".

    Examples
    --------
    >>> from sknetmodels import ValuedERGM
    >>> from sknetmodels.datasets import load_karate_club
    >>> model = ValuedERGM("sum + nonzero + absdiff('faction_id')").fit(load_karate_club())
    >>> model.coef_.round(2)
    array([ 1.2 , -4.18, -0.23])
    """

    def __init__(
        self,
        terms: Any = "sum",
        *,
        reference: str = "poisson",
        offset_coef: Any = None,
        method: str = "auto",
        prior_strength: float = 0.0,
        effective_size: int = 1500,
        max_iter: int = 60,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.terms = terms
        self.reference = reference
        self.offset_coef = offset_coef
        self.method = method
        self.prior_strength = prior_strength
        self.effective_size = effective_size
        self.max_iter = max_iter
        self.random_state = random_state
        self.verbose = verbose

    def _choose_family(self, network: Network) -> Family:
        return self.fitted_family()

    def fitted_family(self) -> Family:
        return Normal()  # it holds any tie, and leaves the range to the reference

    def _conform(self, ties: Ties) -> Ties:
        self._space.check(ties)
        return ties

    def _sample_space(self, network: Network) -> Space:
        return Space.valued(self.reference, network)
