"""The p1 family as a multinomial regression on dense indicators, for SciPy to solve."""

import itertools

import numpy as np
from scipy import optimize, special

from sknetmodels import Network

STATES = [(0, 0), (1, 0), (0, 1), (1, 1)]


def random_network(n_nodes, directed, seed, density=-0.7, spread=0.7, reciprocity=1.0):
    """Draw from p1, with a block, an age and a distance that play no part."""
    rng = np.random.default_rng(seed)
    sender, receiver = rng.normal(0, spread, (2, n_nodes))
    eta = density + sender[:, None] + (receiver if directed else sender)
    node_data = {"block": np.arange(n_nodes) % 2, "age": rng.uniform(20, 60, n_nodes)}
    distance = rng.exponential(100, (n_nodes, n_nodes))
    return Network(
        draw(eta, reciprocity, directed, rng),
        directed=directed,
        node_data=node_data,
        dyad_data={"distance": distance if directed else distance + distance.T},
    )


def draw(eta, rho, directed, rng):
    if not directed:
        upper = np.triu(rng.random(eta.shape) < special.expit(eta), 1)
        return 1.0 * (upper + upper.T)
    logits = np.array([0 * eta, eta, eta.T, eta + eta.T + rho])
    states = np.triu((logits + rng.gumbel(size=logits.shape)).argmax(axis=0), 1)
    return 1.0 * (states % 2 + states.T // 2)


class Regression:
    """``design[dyad, state, parameter]``, with parameters named as in `summary` before centring."""

    def __init__(self, network, reciprocity, node_effects="fixed", blocks=None, covariates=None):
        size, self.directed = network.shape[0], network.directed
        labels = network.node_data[blocks].to_numpy() if blocks else np.zeros(size, dtype=int)
        self.dyads = list(itertools.combinations(range(size), 2))
        states = STATES if self.directed else STATES[:2]

        def arc(i, j):
            cell = (labels[i], labels[j]) if self.directed else tuple(sorted(labels[[i, j]]))
            yield ("cell", *cell), 1
            if node_effects:
                yield ("sender", i), 1
                yield ("receiver" if self.directed else "sender", j), 1
            yield from ((name, values[i, j]) for name, values in (covariates or {}).items())

        def mutual(i, j):
            if reciprocity:
                yield ("mutual", *sorted(labels[[i, j]] * (reciprocity == "block"))), 1
            if reciprocity == "node":
                yield from ((("node", node), 1) for node in (i, j))

        cells = [
            (p, s, name, value)
            for p, (i, j) in enumerate(self.dyads)
            for s, (sent, received) in enumerate(states)
            for present, parts in ((sent, arc(i, j)), (received, arc(j, i)), (s == 3, mutual(i, j)))
            if present
            for name, value in parts
        ]
        self.names = list(dict.fromkeys(cell[2] for cell in cells))
        self.design = np.zeros((len(self.dyads), len(states), len(self.names)))
        for p, s, name, value in cells:
            self.design[p, s, self.names.index(name)] += value
        self.compatible = self.states_of(network)
        self.possible = np.ones_like(self.compatible)

    def states_of(self, network):
        ties, (rows, columns) = network.to_numpy(), np.transpose(self.dyads)
        sent, received = np.transpose(STATES)
        compatible = ties[rows, columns, None] != 1 - sent
        if not self.directed:
            return compatible[:, :2]
        return compatible & (ties[columns, rows, None] != 1 - received)

    def probabilities(self, x, allowed=True):
        return special.softmax(np.where(self.possible & allowed, self.design @ x, -np.inf), axis=1)

    def log_likelihood(self, x, compatible=None):
        compatible = self.compatible if compatible is None else compatible
        return np.log((self.probabilities(x) * compatible).sum(axis=1)).sum()

    def gradient(self, x):
        gaps = self.probabilities(x, self.compatible) - self.probabilities(x)
        return np.einsum("ps,psk->k", gaps, self.design)

    def information(self, x):
        """Fisher's: the variance of the score, over what each dyad could have shown."""
        shares, total = self.probabilities(x), 0
        centred = self.design - np.einsum("ps,psk->pk", shares, self.design)[:, None]
        for share, rows, seen in zip(shares, centred, self.compatible, strict=True):
            outcomes = np.eye(len(seen)) if seen.sum() == 1 else np.array([seen, ~seen])
            scores, chances = (outcomes * share) @ rows, np.maximum(outcomes @ share, 1e-300)
            total = total + scores.T @ (scores / chances[:, None])
        return total

    def restrict_to_face(self):
        """Rule out, by linear programming, every state that the extended fit makes impossible."""
        seen = self.compatible.sum(axis=1) == 1
        observed = self.design[np.arange(len(seen)), self.compatible.argmax(axis=1)]
        gaps = (self.design - observed[:, None])[seen].reshape(-1, len(self.names))
        result = optimize.linprog(
            np.r_[np.zeros(len(self.names)), -np.ones(len(gaps))],
            A_ub=np.hstack([gaps, np.eye(len(gaps))]),
            b_ub=np.zeros(len(gaps)),
            bounds=[(None, None)] * len(self.names) + [(0, 1)] * len(gaps),
        )
        self.possible[seen] = result.x[len(self.names) :].reshape(seen.sum(), -1) < 0.5
        return self

    def fit(self):
        scales = abs(self.design).max(axis=(0, 1))
        result = optimize.minimize(
            lambda x: -self.log_likelihood(x / scales),
            np.zeros(len(self.names)),
            jac=lambda x: -self.gradient(x / scales) / scales,
            method="BFGS",
            options={"gtol": 1e-9},
        )
        return result.x / scales

    def means(self, x):
        size, (rows, columns) = self.dyads[-1][1] + 1, np.transpose(self.dyads)
        means, shares = np.zeros((size, size)), self.probabilities(x)
        means[rows, columns] = shares[:, 1::2].sum(axis=1)
        means[columns, rows] = shares[:, 2:].sum(axis=1) if self.directed else shares[:, 1]
        return means
