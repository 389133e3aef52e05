"""Posteriors of partitions by their published formulas, on dense matrices."""

import functools
import itertools
import math
from collections import Counter

import numpy as np
from scipy.special import betaln, gammaln


def partitions(size):
    """Yield each partition once, with its blocks numbered by first appearance."""
    for labels in itertools.product(*(range(k + 1) for k in range(size))):
        if all(x <= max(labels[:k], default=-1) + 1 for k, x in enumerate(labels)):
            yield labels


def canonical(labels):
    numbers = {}
    return tuple(numbers.setdefault(x, len(numbers)) for x in labels)


def log_factorial(x):
    return gammaln(np.asarray(x) + 1).sum()


def log_prior(labels, modes):
    total = 0
    for mode in set(modes):
        sizes = list(Counter(np.asarray(labels)[np.asarray(modes) == mode]).values())
        size = sum(sizes)
        total += log_factorial(sizes) - log_factorial(size)
        total -= math.log(math.comb(size - 1, len(sizes) - 1) * size)
    return total


def cell_sums(matrix, labels, directed):
    members = np.eye(max(labels) + 1)[list(labels)]
    sums = members.T @ matrix @ members
    return (
        sums.ravel()
        if directed
        else (sums - np.diag(sums.diagonal() / 2))[np.triu_indices(len(sums))]
    )


def flat(network, labels, a, b):
    """Return log P(binary ties, partition), with a beta prior on each cell."""
    ties = network.to_numpy(impossible=np.nan)
    e, m = (cell_sums(x, labels, network.directed) for x in (np.nan_to_num(ties), ~np.isnan(ties)))
    return (betaln(a + e, b + m - e) - betaln(a, b)).sum() + log_prior(labels, network.modes)


@functools.cache
def n_partitions(total, n_parts):
    counts = [1] + [0] * total
    for part in range(1, min(n_parts, total) + 1):
        for m in range(part, total + 1):
            counts[m] += counts[m - part]
    return counts[total]


def description_length(network, levels, corrected):
    """Peixoto's (2017) formula, from each node's block on each level. With gaps, not corrected."""
    ties, directed, labels = network.adjacency.toarray(), network.directed, np.array(levels[0])
    cells, share = cell_sums(ties, labels, directed), 1 if directed else 0.5
    total = log_factorial(cells) - share * log_factorial(ties)
    degrees = np.array([ties.sum(axis=1), ties.sum(axis=0)][: 1 + directed]).astype(int)
    if network._unobserved.count():
        pairs = cell_sums(~np.isnan(network.to_numpy(impossible=np.nan)), labels, directed)
        total -= cells @ np.log(np.maximum(pairs, 1))
    else:
        total += (not directed) * math.log(2) * ties[labels[:, None] == labels].sum() / 2
        for block in set(labels):
            own = degrees[:, labels == block]
            if not corrected:
                total -= own.sum() * math.log(own.shape[1])
                continue
            total += log_factorial(own) - log_factorial(own.sum(axis=1))
            total += log_factorial([*Counter(map(tuple, own.T)).values()]) - log_factorial(
                own.shape[1]
            )
            total -= sum(math.log(n_partitions(int(x), own.shape[1])) for x in own.sum(axis=1))
    total += log_prior(labels, network.modes)
    for lower, upper in itertools.pairwise(map(np.array, levels)):
        examples = np.unique(lower, return_index=True)[1]
        parents, size = upper[examples], len(examples)
        n_cells = cell_sums(
            np.ones((size, size)) + np.eye(size) * (not directed), parents, directed
        )
        for n, e in zip(n_cells, cell_sums(ties, upper, directed), strict=True):
            total -= math.log(math.comb(round(n + e - 1), round(e)))
        total += log_prior(parents, network.modes[examples])
    return -total
