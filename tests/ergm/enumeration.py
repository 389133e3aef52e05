"""Every network on a few nodes, with statistics written out independently."""

import itertools

import numpy as np
from scipy import optimize, special


def all_networks(size, directed, values=(0, 1)):
    pairs = (
        itertools.permutations(range(size), 2)
        if directed
        else itertools.combinations(range(size), 2)
    )
    rows, columns = np.array(list(pairs)).T
    cells = np.stack(np.meshgrid(*[values] * len(rows), indexing="ij"), axis=-1).reshape(
        -1, len(rows)
    )
    networks = np.zeros((len(cells), size, size))
    networks[:, rows, columns] = cells
    return networks if directed else networks + networks.transpose(0, 2, 1)


def statistics(y, directed, names, x=None):
    """``x`` is the node attribute 'x'."""
    share, back = 1 if directed else 0.5, y.transpose(0, 2, 1)
    a = 1.0 * (y > 0)

    def total(values):
        return share * values.sum(axis=(1, 2))

    known = {
        "edges": lambda: total(y != 0),
        "sum": lambda: total(y),
        "sum(pow=2)": lambda: total(y**2),
        "CMP": lambda: total(special.gammaln(y + 1)),
        "absdiff('x')": lambda: total(y * abs(np.subtract.outer(x, x))),
        "nodeicov('x')": lambda: total(y * x),
        "mutual": lambda: total(np.minimum(y, back)) / 2,
        "mutual('product')": lambda: total(y * back) / 2,
        "triangle": lambda: total(a * (a @ a)) / 3,
        "ttriple": lambda: total(a * (a @ a)),
        "ctriple": lambda: total(back * (a @ a)) / 3,
        "isolates": lambda: ((a + (back > 0)).sum(axis=1) == 0).sum(axis=1),
        "transitiveweights": lambda: total(
            np.minimum(y, np.minimum(y[:, :, :, None], y[:, None]).max(axis=2))
        ),
    }
    return np.column_stack([known[name]() for name in names])


def agreeing(networks, ties):
    """Tell which networks agree with ``ties`` wherever it is not NaN."""
    return ((networks == ties) | np.isnan(ties)).all(axis=(1, 2))


def maximum_likelihood(table, log_base, consistent, eta=lambda theta: theta, start=None):
    """Return the estimate, its standard errors, and the log-likelihood as a function."""

    def log_likelihood(theta):
        logs = log_base + table @ eta(theta)
        return special.logsumexp(logs[consistent]) - special.logsumexp(logs)

    start = np.zeros(table.shape[1]) if start is None else start
    best = optimize.minimize(lambda theta: -log_likelihood(theta), start, tol=1e-7).x
    steps = 1e-3 * np.eye(len(best))
    hessian = [
        [
            sum(s * t * log_likelihood(best + s * u + t * v) for s in (1, -1) for t in (1, -1))
            for u in steps
        ]
        for v in steps
    ]
    return best, np.sqrt(np.linalg.inv(-np.array(hessian) / 4e-6).diagonal()), log_likelihood
