"""Networks that keep a constraint, and whose ties are packed into hubs or cliques.

Each is a packed core, with the remaining ties drawn at random. Its chance q(y) is known, so its
weight over q(y) estimates the weight of all the networks of its kind.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.special import gammaln

from .._utils import Array
from ..network import Mask, Network
from ..terms import Ties
from ._space import DEGREES, EDGES, IN_DEGREES, RANKS, log_binomial

_N_TRIES = 8  # to complete a core, which can come to a dead end where all degrees are fixed


class Packed(NamedTuple):
    ties: Ties
    log_count: float = 0.0  # -log q(y): the log of how many networks it stands for


def packed_networks(
    network: Network, constraint: int, nodes: Array, rng: np.random.Generator
) -> Iterator[Packed]:
    """Yield networks that keep the constraint at ``network``. A single clique takes ``nodes``."""
    sent, received = (network.adjacency.sum(axis=axis).astype(int) for axis in (1, 0))
    if constraint == RANKS:
        yield from _rankings(received)
    elif constraint == EDGES:
        size = int(np.sqrt(2 * network.n_ties)) + 2
        yield Packed(ties_at(clique(nodes[:size], network.directed)[:, : network.n_ties]))
        yield from _stars(network, sent + received, rng)
    else:
        if constraint == IN_DEGREES:  # the mirror image of fixed out-degrees
            sent, received = received, sent
        fixed = received if constraint == DEGREES else None
        cores = [*cliques_of(sent, sent if fixed is None else fixed, network.directed, rng)]
        if fixed is None:
            cores += [(naming_hubs(sent, received, n_hubs), 0.0) for n_hubs in {1, sent.max()}]
        yield from completions(cores, sent, received, constraint, network.directed, rng)


def completions(
    cores: list[tuple[Array, float]],
    sent: Array,
    received: Array,
    constraint: int,
    directed: bool,
    rng: np.random.Generator,
    possible: Mask | None = None,
) -> Iterator[Packed]:
    """Complete each core to the degrees that are fixed. Fixed in-degrees come mirrored."""
    degrees = sent, received if constraint == DEGREES else None
    for core, log_count in cores:
        tries = (_completed(core, *degrees, directed, rng, possible) for _ in range(_N_TRIES))
        if found := next(filter(None, tries), None):
            pairs = found[0][::-1] if constraint == IN_DEGREES else found[0]
            yield Packed(ties_at(pairs), log_count + found[1] - np.log(_N_TRIES))


def ties_at(pairs: Array, value: Array | float = 1.0) -> Ties:
    return Ties(pairs[0], pairs[1], np.full(pairs.shape[1], value))


def clique(nodes: Array, directed: bool) -> Array:
    """Return its pairs, listed so that the first of them make a smaller clique."""
    pairs = np.sort(nodes[np.array(np.tril_indices(len(nodes), -1))], axis=0)
    return np.stack([pairs, pairs[::-1]], axis=2).reshape(2, -1) if directed else pairs


def _rankings(popularity: Array) -> Iterator[Packed]:
    """All nodes agree on one order; or each prefers those nearest to it in that order."""
    place, apart = popularity.argsort().argsort(), ~np.eye(len(popularity), dtype=bool)
    for liking in (place, -abs(place[:, None] - place)):
        ranks = np.where(apart, liking, -np.inf).argsort(axis=1).argsort(axis=1)
        yield Packed(ties_at(np.argwhere(apart).T, 1.0 * ranks[apart]))


def _stars(network: Network, degrees: Array, rng: np.random.Generator) -> Iterator[Packed]:
    """Tie one hub after another to all nodes. Ties left over go to the next hub, or anywhere."""
    nodes, directed = np.argsort(-degrees), network.directed
    for ways in ([1], [-1], [1, -1]) if directed else ([1],):  # from hubs, to them, and both
        core, n_left = np.zeros((2, 0), dtype=int), network.n_ties
        for place, hub in enumerate(nodes[:-1]):
            others = nodes[place:]
            spokes = np.array([np.full(len(others) - 1, hub), others[1:]])
            star = np.hstack([spokes[::way] for way in ways])
            is_last, n_pairs = star.shape[1] >= n_left, spokes.shape[1] * len(others)
            n_pairs //= 2 - directed
            if place and (place == 1 or is_last) and n_left <= n_pairs:
                rest = nx.gnm_random_graph(len(others), n_left, int(rng.integers(2**32)), directed)
                pairs = np.hstack([core, others[np.array(rest.edges).T]])
                yield Packed(ties_at(pairs), log_binomial(n_pairs, n_left))
            if is_last:
                pairs = np.hstack([core, rng.permutation(star, axis=1)[:, :n_left]])
                yield Packed(ties_at(pairs), log_binomial(star.shape[1], n_left))
                break
            core, n_left = np.hstack([core, star]), n_left - star.shape[1]


def naming_hubs(sent: Array, received: Array, n_hubs: int) -> Array:
    """Return the arcs by which each node names the same few hubs, as far as its degree goes."""
    hubs = np.argsort(-received)[: n_hubs + 1]
    named = [hubs[hubs != node][: min(degree, n_hubs)] for node, degree in enumerate(sent)]
    return np.array([np.repeat(np.arange(len(sent)), np.minimum(sent, n_hubs)), np.hstack(named)])


def cliques_of(
    sent: Array, received: Array, directed: bool, rng: np.random.Generator
) -> Iterator[tuple[Array, float]]:
    """Yield the largest clique that the degrees allow, then more and more of the next largest.

    With each core comes the log of the number of ways to choose the members of its closed
    cliques, those which use up their members' degrees.
    """
    room = np.minimum(sent, received)
    waiting, cliques = np.argsort(rng.random(len(room)) - room), []
    while (size := (room[waiting] >= np.arange(len(waiting))).sum()) > 2:
        cliques.append(waiting[:size])
        waiting = waiting[size:]
    for n_cliques in np.unique(np.geomspace(1, len(cliques), 4).round()) if cliques else ():
        chosen, log_count = cliques[: int(n_cliques)], 0.0
        fills = np.where(sent == received, sent + 1, 0)  # the size of a node's closed clique
        closed = [len(members) for members in chosen if (fills[members] == len(members)).all()]
        fills[np.hstack(chosen)] = 0
        for size, count in zip(*np.unique(closed, return_counts=True), strict=True):
            n_spare = (fills == size).sum()
            log_count += gammaln(n_spare + count * size + 1) - gammaln(n_spare + 1)
            log_count -= count * gammaln(size + 1) + gammaln(count + 1)
        yield np.hstack([clique(members, directed) for members in chosen]), log_count


def _completed(
    core: Array,
    sent: Array,
    received: Array | None,
    directed: bool,
    rng: np.random.Generator,
    possible: Mask | None = None,
) -> tuple[Array, float] | None:
    """Draw the ties that give ``core`` its degrees, node by node (Blitzstein and Diaconis 2011).

    Return all the pairs and -log q, or None at a dead end. In-degrees are free unless given.
    """
    size, arcs = len(sent), core if directed else np.hstack([core, core[::-1]])
    to_send = sent - np.bincount(arcs[0], minlength=size)
    to_receive = np.ones(size, dtype=int)
    if received is not None:
        to_receive = received - np.bincount(arcs[1], minlength=size) if directed else to_send
    taken = np.split(arcs[1, np.argsort(arcs[0])], np.cumsum(sent - to_send))
    pairs, log_count = [core], 0.0
    for node in np.argsort(-to_send):
        if (n_wanted := to_send[node]) == 0:
            continue
        odds = to_receive.astype(float)
        odds[taken[node]] = odds[node] = 0
        if possible is not None:
            odds *= possible.contains(np.full(size, node), np.arange(size))
        if np.count_nonzero(odds) < n_wanted:
            return None
        chosen = rng.choice(size, n_wanted, replace=False, p=odds / odds.sum())
        left = odds.sum() - np.cumsum(odds[chosen]) + odds[chosen]
        log_count += np.log(left / odds[chosen]).sum() - gammaln(n_wanted + 1)  # in any order
        to_send[node] = 0
        to_receive[chosen] -= received is not None
        pairs.append(np.array([np.full(n_wanted, node), chosen]))
    return np.hstack(pairs), log_count
