"""Sample a latent space of two dimensions by NumPyro's NUTS, under our priors, in its own Python.

    python _nuts_peer.py TIES.npy SEED POSITIONS.npy

It saves the positions [chain, draw, node, dimension], and prints its version and CPU seconds.
"""

import json
import sys
import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.infer import MCMC, NUTS


def latent_space(ties: np.ndarray) -> None:
    rows, columns = np.triu_indices(len(ties), 1)
    counts = (ties + ties.T)[rows, columns]  # a dyad's two arcs have the same predictor
    level = np.log(counts.mean() / (2 - counts.mean()))
    intercept = numpyro.sample("intercept", distributions.Normal(level, 5))
    deviation = numpyro.sample("deviation", distributions.HalfNormal(2.5))
    z = numpyro.sample("z", distributions.Normal(0, deviation).expand([len(ties), 2]))
    eta = intercept - jnp.sqrt(((z[rows] - z[columns]) ** 2).sum(axis=1))
    numpyro.factor("ties", (counts * eta - 2 * jax.nn.softplus(eta)).sum())


if __name__ == "__main__":
    ties, seed = np.load(sys.argv[1]), int(sys.argv[2])
    lengths = {"num_warmup": 500, "num_samples": 1000, "progress_bar": False}
    chain, draws, seconds = MCMC(NUTS(latent_space), **lengths), [], []
    for key in jax.random.split(jax.random.key(seed), 2):
        start = time.process_time()
        chain.run(key, ties)
        draws.append(np.asarray(chain.get_samples()["z"]))
        seconds.append(time.process_time() - start)
    np.save(sys.argv[3], draws)
    # The first chain's time holds the compilation, so the second's stands for both.
    print(json.dumps([numpyro.__version__, 2 * seconds[1]]))
