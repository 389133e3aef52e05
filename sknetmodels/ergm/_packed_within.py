"""`_packed` for networks with impossible ties: of two modes, or with structural zeros."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._utils import Array
from ..network import Network
from ..terms import Context, random_pairs
from ._packed import Packed, clique, cliques_of, completions, naming_hubs, ties_at
from ._space import DEGREES, EDGES, IN_DEGREES, log_binomial


def packed_within(
    context: Context, network: Network, constraint: int, nodes: Array, rng: np.random.Generator
) -> Iterator[Packed]:
    """Yield networks that keep the constraint at ``network``. A single block takes ``nodes``."""
    sent, received = (network.adjacency.sum(axis=axis).astype(int) for axis in (1, 0))
    if constraint == EDGES:
        size = int(np.sqrt(network.n_ties))
        while (pairs := block(context, nodes, size)).shape[1] < network.n_ties:
            size += 1 + size // 4
        yield Packed(ties_at(pairs[:, : network.n_ties]))
        yield from _stars(context, sent + received, network.n_ties, rng)
        return
    possible, directed = context._possible, context.directed or context.two_mode
    if context.two_mode:  # as arcs from mode 1 to mode 2
        sent, received = sent * (context.modes == 1), received * (context.modes == 2)
        cores = list(_bicliques(sent, received))
    else:
        if constraint == IN_DEGREES:
            sent, received, possible = received, sent, possible.transpose()
        limits = received if constraint == DEGREES else sent
        cores = [core for core, _ in cliques_of(sent, limits, directed, rng)]
        if constraint != DEGREES:
            cores += [naming_hubs(sent, received, n_hubs) for n_hubs in {1, sent.max()}]
    # Nodes are not exchangeable here, so a core stands for itself alone.
    allowed = [(core[:, possible.contains(*core)], 0.0) for core in cores]
    yield from completions(allowed, sent, received, constraint, directed, rng, possible)


def block(context: Context, nodes: Array, size: int) -> Array:
    """Return the possible pairs among the first ``size`` of ``nodes``, or of each mode's.

    The first of the pairs make a smaller block.
    """
    if context.two_mode:
        pairs = biclique(context, nodes, size, size)
    else:
        pairs = clique(nodes[:size], context.directed)
    return pairs[:, context._possible.contains(*pairs)]


def biclique(context: Context, nodes: Array, *sizes: int) -> Array:
    """Return the pairs between so many of the first ``nodes`` in each mode."""
    modes = context.modes[nodes]
    first, second = (nodes[modes == mode][:size] for mode, size in enumerate(sizes, start=1))
    places = np.indices((len(first), len(second))).reshape(2, -1)
    rows, columns = places[:, np.argsort(places.max(axis=0), kind="stable")]
    return np.array([first[rows], second[columns]])


def _bicliques(sent: Array, received: Array) -> Iterator[Array]:
    """Yield the largest biclique that the degrees allow, then more and more of the next largest."""
    rows, columns, found = np.argsort(-sent), np.argsort(-received), []
    while len(rows) and len(columns):
        heights = np.arange(1, len(rows) + 1)
        widths = np.minimum(sent[rows], np.searchsorted(-received[columns], -heights, "right"))
        best = np.argmax((heights - 1) * (widths - 1))  # a star alone closes nothing
        if min(height := heights[best], width := widths[best]) < 2:
            break
        found.append(np.reshape(np.meshgrid(rows[:height], columns[:width]), (2, -1)))
        rows, columns = rows[height:], columns[width:]
    for n_found in np.unique(np.geomspace(1, len(found), 4).round()) if found else ():
        yield np.hstack(found[: int(n_found)])


def _stars(
    context: Context, degrees: Array, n_ties: int, rng: np.random.Generator
) -> Iterator[Packed]:
    """Give one hub after another all its ties. Ties left over go to the next hub, or anywhere."""
    nodes, size = np.argsort(-degrees), context.n_nodes
    # The hubs, and whether they send, receive or do both.
    kinds = [(nodes, ways) for ways in (([1], [-1], [1, -1]) if context.directed else ([1],))]
    if context.two_mode:
        kinds = [(nodes[context.modes[nodes] == mode], [1]) for mode in (1, 2)]
    for hubs, ways in kinds:
        core, is_spent = np.zeros((2, 0), dtype=int), np.zeros(size, dtype=bool)
        for place, hub in enumerate(hubs):
            others = np.flatnonzero(~is_spent) if len(ways) > 1 or not context.directed else nodes
            spokes = np.array([np.full(len(others), hub), others])
            star = np.hstack([spokes[::way] for way in ways])
            star, n_left = star[:, context._possible.contains(*star)], n_ties - core.shape[1]
            is_last, is_spent[hub] = star.shape[1] >= n_left, True
            if place and (place == 1 or is_last):
                yield _with_any_others(context, core, n_left, rng)
            if is_last:
                pairs = np.hstack([core, rng.permutation(star, axis=1)[:, :n_left]])
                yield Packed(ties_at(pairs), log_binomial(star.shape[1], n_left))
                break
            core = np.hstack([core, star])


def _with_any_others(
    context: Context, core: Array, n_more: int, rng: np.random.Generator
) -> Packed:
    """Add ties to ``core`` at pairs that are drawn evenly from the other possible ones."""
    size, n_ties, pairs = context.n_nodes, core.shape[1] + n_more, core
    while pairs.shape[1] < n_ties:
        pairs = np.hstack([pairs, random_pairs(context, context._possible, n_ties + 100, rng)])
        pairs = pairs if context.directed else np.sort(pairs, axis=0)
        pairs = pairs[:, np.sort(np.unique(pairs[0] * size + pairs[1], return_index=True)[1])]
    n_others = context.n_variables - core.shape[1]
    return Packed(ties_at(pairs[:, :n_ties]), log_binomial(n_others, n_more))
