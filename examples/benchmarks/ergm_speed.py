"""ERGM sampling and fitting beside ergmx, on one thread each.

    python examples/benchmarks/ergm_speed.py [folder of networks]

It needs `pip install ergmx==0.5.*` for the comparison, and skips what is absent. Both sides' Monte
Carlo errors come from their last samples, by one formula.
"""

import importlib.util
from functools import partial
from typing import Any

import numpy as np
from _tools import load, peak_megabytes, timed

from sknetmodels import ERGM, Network, ValuedERGM
from sknetmodels._inference._autocorrelation import autocorrelation_times, variance_of_mean
from sknetmodels.datasets import load_karate_club, make_blockmodel
from sknetmodels.ergm import simulate

HOMOPHILY = "nodematch('grade') + nodematch('race')"
BINARY = {
    "faux_mesa_high": f"edges + nodefactor('sex') + {HOMOPHILY} + gwesp(0.5, fixed=TRUE)",
    "faux_magnolia_high": f"edges + {HOMOPHILY} + nodematch('sex') + gwesp(0.25, fixed=TRUE)",
}
TWO_MODE = {
    "davis": "edges + gwb1dsp(0.5, fixed=TRUE)",
    "fungus_tree_two_mode": "edges + gwb1degree(1, fixed=TRUE)",
    "school_clubs/1": "edges + b1factor('gender') + b2factor('kind') + b2nodematch('kind')"
    " + gwb1degree(0.5, fixed=TRUE)",
}
KARATE = (
    "CMP + nonzero + sum + nodefactor('role', levels=c('Instructor', 'President'))"
    " + absdiff('faction_id') + transitiveweights('min', 'max', 'min')"
)
SEEDS = range(3)


def relative_error(draws: Any) -> float:
    """Return the largest ratio of a coefficient's Monte Carlo error to its standard error."""
    draws = np.asarray(draws).reshape(-1, np.shape(draws)[-1])
    covariance = np.linalg.inv(np.cov(draws, rowvar=False))
    return float(np.sqrt(variance_of_mean(draws @ covariance) / covariance.diagonal()).max())


def compare_fits(name: str, network: Network, model: Any, **peer_settings: Any) -> float:
    """Print both sides' times and errors, and return the peer's error."""
    import ergmx

    graph, ours, theirs = network.to_networkx(), [], []
    for seed in SEEDS:
        _, seconds = timed(partial(model.set_params(random_state=seed).fit, network))
        ours.append((seconds, (model.mc_error_ / model.summary()["std_error"]).max()))
        settings = {"seed": seed, "n_chains": 1, "eval_loglik": False} | peer_settings
        peer, seconds = timed(partial(ergmx.ergm, graph, model.terms, **settings))
        theirs.append((seconds, relative_error(peer.sample)))
    (seconds, error), (their_seconds, their_error) = np.median(ours, 0), np.median(theirs, 0)
    print(
        f"{name} fit: {seconds:.2f} s against {their_seconds:.2f} s, "
        f"{their_seconds / seconds:.1f}x; "
        f"Monte Carlo error {error:.3f} against {their_error:.3f} standard errors"
    )
    return float(their_error)


def compare_on_two_modes(name: str, network: Network, terms: str) -> None:
    """Compare at the defaults, and then at the Monte Carlo error with which the peer stops."""
    # The peer refuses an attribute that is empty on the mode that no term reads.
    network = Network(network, two_mode="mode", node_data=network.node_data.ffill().bfill())
    error = compare_fits(name, network, model := ERGM(terms), bipartite=True)
    rough = ERGM(terms, effective_size=round(error**-2))
    compare_fits(f"{name}, to the peer's error,", network, rough, bipartite=True)
    compare_samplers(name, network, model, bipartite=True)


def compare_samplers(name: str, network: Network, model: ERGM, **peer_settings: Any) -> None:
    import ergmx

    problem, interval, n_draws = model._problem(), 10 * network.n_ties, 10_000
    chain = problem.chain(np.random.default_rng(0), guarded=False)
    ours = partial(chain.run, model.coef_, n_draws, interval)
    theirs = partial(
        ergmx.simulate,
        *(network.to_networkx(), model.terms, model.coef_, n_draws),
        output="stats",
        interval=interval,
        seed=0,
        **peer_settings,
    )
    rate, their_rate = (
        n_draws / autocorrelation_times(np.asarray(draws)).max() / seconds
        for draws, seconds in map(timed, (ours, theirs))
    )
    print(
        f"{name} effective draws a second: {rate:.0f} against {their_rate:.0f}, "
        f"{rate / their_rate:.1f}x"
    )


def large_network() -> None:
    terms, truth = "edges + nodematch('block') + gwesp(0.25, fixed=TRUE)", [-10.3, 2, 1.5]
    nodes = make_blockmodel([2000] * 10, np.zeros((10, 10)))
    network = simulate(nodes, terms, truth, random_state=0)
    model, seconds = timed(partial(ERGM(terms, random_state=0).fit, network))
    errors = (model.coef_ - truth) / model.summary()["std_error"].to_numpy()
    megabytes = peak_megabytes()
    print(
        f"20,000 nodes, {network.n_ties:,} ties: {seconds:.0f} s, {megabytes:.0f} MB for the whole "
        f"process; {abs(errors).max():.1f} standard errors from the truth at most"
    )


def main() -> None:
    large_network()  # first, while the process's peak memory is its own
    if importlib.util.find_spec("ergmx") is None:
        print("ergmx is not installed, so the comparisons are skipped.")
        return
    for name, terms in BINARY.items():
        if (network := load(name, directed=False)) is not None:
            model = ERGM(terms)
            compare_fits(name, network, model)
            compare_samplers(name, network, model)
    for name, terms in TWO_MODE.items():
        if (network := load(name, directed=False)) is not None:
            compare_on_two_modes(name, network, terms)
    compare_fits(
        "karate", load_karate_club(), ValuedERGM(KARATE), response="weight", reference="Poisson"
    )


if __name__ == "__main__":
    main()
