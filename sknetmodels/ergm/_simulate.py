"""Draw from an ERGM with given coefficients."""

from __future__ import annotations

from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils import as_generator, check_integer, warn
from ..families import Bernoulli, conform
from ..network import Network, read_network_and_origin
from ..terms import Gaps, choice
from ._coefficients import Coefficients
from ._failures import check_normalisable
from ._phases import heavier_phase
from ._problem import Problem, build_formula
from ._space import Space


def simulate(
    X: Any,
    terms: Any,
    coef: Any,
    n_samples: int | None = None,
    *,
    reference: str | None = None,
    constraints: Any = None,
    output: str = "networks",
    random_state: Any = None,
) -> Any:
    """Draw networks, or their statistics, from an ERGM with given coefficients.

    The sampler measures its own autocorrelation, and spaces the draws to be as good as independent.

    Parameters
    ----------
    X : any input of `Network`, or a number of nodes
        It gives the nodes, the direction, the covariates, what a constraint fixes, and the
        sampler's start. A number is an empty undirected network.
    terms : str, Term or sequence of them
    coef : sequence, or mapping by name
        One for each coefficient, offsets and decays included.
    n_samples : int, optional
        By default one network is returned, and otherwise a list.
    reference : str, optional
        As in `ValuedERGM`. By default ties are binary.
    constraints : str, optional
        As in `ERGM`.
    output : {"networks", "statistics"}, default="networks"
        Networks come in the kind of container that ``X`` is, and statistics as a DataFrame.
    random_state : int, Generator or RandomState, optional

    Examples
    --------
    >>> draws = simulate(20, "edges + isolates", [-2, 0], 500, output="statistics", random_state=0)
    >>> round(float(draws["edges"].mean()) / 190, 2)
    0.12
    """
    as_table = choice(output, "output", ("networks", "statistics"))
    if n_samples is not None:
        check_integer(n_samples, "n_samples", at_least=0)
    if reference is not None and constraints is not None:
        raise ValueError("constraints apply to binary ties. Leave out reference, or constraints.")
    if isinstance(X, Integral):
        check_integer(X, "The number of nodes", at_least=2)
        X = Network(sparse.csr_array((X, X)))
    network, origin = read_network_and_origin(X)
    if not network._possible.count():
        raise ValueError("X has no dyad. Give it at least two nodes that can have a tie.")
    if reference is None:
        network, space = conform(network, Bernoulli()), Space.binary(constraints, network)
    else:
        space = Space.valued(reference, network)
        if network.n_ties or space.name == "rank":
            space.check(network)
        else:  # the chain fills unobserved ties with a value in the range
            network = Network(network, observed=[])
    formula = build_formula(terms, space, network)
    Gaps(formula.readings, network._with_ties(network.adjacency)).refuse_observed()  # all are drawn
    layout = Coefficients(formula)
    theta = layout.read(coef, np.ones(len(layout.names), dtype=bool), "coef")
    problem, eta = Problem.at(formula, space, network, theta), layout.eta(theta)
    check_normalisable(formula, space, eta)

    with problem.simulating(problem.start, as_generator(random_state)) as rng:
        draws, results = problem.chain(rng, guarded=False).networks(eta, True), []
        for ties, statistics in islice(draws, 1 if n_samples is None else n_samples):
            matrix = None if as_table else ties.adjacency(network.shape[0], network.directed)
            results.append(
                statistics if matrix is None else origin.wrap(network._with_ties(matrix))
            )
        if results and (failure := heavier_phase(problem, problem.start, ties, rng)):
            warn(f"These draws are not typical of the model. {failure}")
    if as_table:
        return pd.DataFrame(results, columns=formula.names)
    return results[0] if n_samples is None else results
