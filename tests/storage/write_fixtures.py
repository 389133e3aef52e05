"""Write the fixtures of the current format: ``python -m tests.storage.write_fixtures``.

A released format's file is never written again.
"""

import lzma
import pickle
import sys
import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import sknetmodels as sk
from sknetmodels import preprocessing, terms
from sknetmodels.datasets import make_blockmodel

from .inspection import CURRENT, MeanDifference, behaviour

N_NODES = 12


def node_data():
    """One column of each dtype that users bring."""
    numbers, gaps = np.arange(N_NODES), np.arange(N_NODES) % 5 == 1
    days = pd.date_range("2021-03-20", periods=N_NODES, tz="Europe/Paris", unit="s")
    words = pd.Series(list("abcd") * 3)
    columns = {
        "age": 20.0 + (numbers * 7) % 11,
        "side": ["left"] * 6 + ["right"] * 6,
        "rank": pd.Categorical(["low", "high", "mid"] * 4, ["low", "mid", "high", "top"], True),
        "small": numbers.astype(np.int8),
        "flag": gaps,
        "children": pd.Series(numbers, dtype="Int64").mask(gaps),
        "share": pd.Series(numbers / 8, dtype="Float32").mask(gaps),
        "member": pd.Series(numbers > 4, dtype="boolean").mask(gaps),
        "word": words.mask(gaps),
        "text": words.astype("string[python]").mask(gaps),
        "joined": pd.Series(days).mask(gaps),
        "born": days.tz_localize(None),
        "stay": days - days[0],
        "month": pd.period_range("2020-01", periods=N_NODES, freq="M"),
        "band": pd.cut(numbers, [-1, 3, 20]),
        "mixed": [1, "a", None, pd.NA, pd.NaT, days[0], (1, "b"), 2.5, True, np.int32(3), b"c", []],
    }
    return pd.DataFrame(columns).set_axis([f"n{k}" for k in numbers])


def network(family="bernoulli", directed=True):
    means = np.array([[0.6, 0.2], [0.2, 0.5]]) * (3 if family == "poisson" else 1)
    ties = make_blockmodel([6, 6], means, directed=directed, family=family, random_state=1)
    table, places = node_data(), np.arange(N_NODES) ** 1.5
    return sk.Network(
        ties.to_numpy(),
        nodes=table.index,
        node_data=table[["age", "side", "rank", "children"]],
        dyad_data={"distance": abs(np.subtract.outer(places, places)) / 10},
        missing=[("n0", "n7")] if family == "normal" else None,
    )


def cases():
    """Return, by name, each estimator and what it is fitted to, or None and a container."""
    arcs, edges, counts = network(), network(directed=False), network("poisson")
    real = network("normal")
    bounded = sk.Network(np.tanh(real.to_numpy()))
    covariates = "nodematch('side') + absdiff('age') + edgecov('distance')"
    ergm = {"prior_strength": 1, "effective_size": 30}
    mcmc = {"n_draws": 10, "n_chains": 1}
    objects = terms.edges() + terms.mutual() + terms.nodefactor("rank", levels=terms.AsIs("mid"))
    tuples = pd.Index([(k // 4, "abcd"[k % 4]) for k in range(N_NODES)], tupleize_cols=False)
    two_mode_counts = sk.Network(counts.to_numpy()[:7, 7:], two_mode=True)
    two_modes = sk.Network(
        two_mode_counts,
        weight=None,
        node_data={"age": node_data()["age"].to_numpy()},
        impossible=[(0, 8)],
    )
    across = "b1cov('age') + b1cov('age'):b2cov('age')"
    return {
        "network-two-mode": (None, two_modes),
        "dyads-two-mode": (None, sk.Dyads(two_modes)[:5]),
        "blocks-two-mode": (sk.StochasticBlockModel(n_init=1, degree_corrected=True), two_modes),
        "p1-two-mode": (sk.P1Model(node_effects="random", covariates=across), two_modes),
        "ergm-two-mode": (sk.ERGM(f"edges + b1star(2) + {across}", **ergm), two_modes),
        "glm-two-mode": (
            sk.NetworkGLM(node_effects="fixed", n_factors=1, method="map"),
            two_modes,
        ),
        "network": (None, sk.Network(real, node_data=node_data())),
        "network-tuples": (None, sk.Network(edges.adjacency, nodes=tuples)),
        "new-nodes": (None, counts[np.ix_([10, 11], range(10))]),
        "dyads": (None, sk.Dyads(counts)[:7]),
        "binarize": (preprocessing.Binarize(1), counts),
        "transform-ties": (preprocessing.TransformTies(), counts),
        "symmetrize": (preprocessing.Symmetrize(), counts),
        "project": (preprocessing.Project(2, weights="product"), two_mode_counts),
        "impute": (preprocessing.ImputeNodeData(), arcs),
        "erdos-renyi": (sk.ErdosRenyi(family="negative_binomial"), counts.to_numpy()),
        "blocks": (sk.StochasticBlockModel(n_init=1, reciprocity="block"), sk.Dyads(arcs)[:9]),
        "blocks-normal": (sk.StochasticBlockModel(blocks="side"), real),
        "blocks-corrected": (sk.StochasticBlockModel(n_init=1, degree_corrected=True), counts),
        "blocks-sampled": (
            sk.StochasticBlockModel("auto", degree_corrected=True, method="mcmc", **mcmc),
            counts,
        ),
        "nested": (sk.NestedBlockModel(**mcmc), edges),
        "classifier": (sk.TieClassifier(covariates=covariates, cv=2), arcs),
        "classifier-own": (sk.TieClassifier(MeanDifference(), features="jaccard", cv=2), arcs),
        "stack": (sk.StackedModel([sk.P1Model()], cv=2), two_modes),
        "stack-counts": (sk.StackedModel([sk.ErdosRenyi(), sk.QuasiIndependence()], cv=2), counts),
        "sender": (sk.SenderBlockModel(n_init=1), arcs.to_networkx()),
        "receiver": (sk.ReceiverBlockModel(n_init=1), arcs),
        "covariate": (sk.CovariateBlockModel(covariates="absdiff('age')", n_init=1), edges),
        "arc-strength": (sk.ArcStrengthBlockModel(n_init=1), counts),
        "mixed": (sk.MixedMembershipBlockModel(n_init=1), arcs),
        "p1": (sk.P1Model(covariates=covariates), arcs),
        "p1-limit": (sk.P1Model("node", prior_strength=0), arcs),
        "p1-random": (sk.P1Model("block", node_effects="random", blocks="side"), arcs),
        "p2": (sk.P2Model(covariates, effective_size=10, n_chains=1, max_iter=20), arcs),
        "quasi-independence": (sk.QuasiIndependence(), counts),
        "ergm-dyadic": (sk.ERGM(objects, **ergm), arcs),
        "ergm-curved": (sk.ERGM("edges + gwesp(0.25) + nodematch('side')", **ergm), edges),
        "ergm-offset": (sk.ERGM("edges + offset(triangle)", offset_coef=[0.1], **ergm), edges),
        "ergm-operators": (
            sk.ERGM(
                "edges + F(~mutual, ~absdiff(~log(age)) < 0.2)"
                " + mm('side', levels=-SMALLEST, levels2=1)",
                **ergm,
            ),
            arcs,
        ),
        "ergm-pseudo": (sk.ERGM("edges + gwesp(0.5, fixed=TRUE)", method="mple", **ergm), edges),
        "ergm-valued": (sk.ValuedERGM("sum + nonzero + edgecov('distance')", **ergm), counts),
        "glm-mcmc": (sk.NetworkGLM(covariates=covariates, **mcmc), arcs),
        "glm-ordinal": (
            sk.NetworkGLM("ordinal", link="robit", reciprocity=None, method="map"),
            counts,
        ),
        "glm-slopes": (
            sk.NetworkGLM(random_slopes={"sender": "absdiff('age')"}, assortativity=True, **mcmc),
            real,
        ),
        "glm-correlation": (sk.NetworkGLM("correlation", node_effects=None, method="map"), bounded),
        "glm-counts": (sk.NetworkGLM("negative_binomial", reciprocity=None, method="map"), counts),
        "latent-space": (sk.LatentSpaceModel(n_blocks=2, **mcmc), edges),
        "latent-space-map": (sk.LatentSpaceModel(1, method="map"), counts),
        "latent-factor": (sk.LatentFactorModel(1, link="logit", **mcmc), edges),
        "latent-factor-map": (sk.LatentFactorModel(1, covariates=covariates, method="map"), real),
    }


def build(estimator, X):
    if estimator is None:
        return X
    estimator = clone(estimator)
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=0)
    with warnings.catch_warnings():
        # Chains are short to keep the file small, and one fit is infinite on purpose.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", UserWarning)
        return estimator.fit(X)


def main():
    if CURRENT.exists() and "--unreleased" not in sys.argv:
        sys.exit(f"{CURRENT.name} exists. If no release has its format yet, pass --unreleased.")
    built = {name: build(*case) for name, case in cases().items()}
    fixtures = {name: (pickle.dumps(x, protocol=4), behaviour(x)) for name, x in built.items()}
    CURRENT.write_bytes(lzma.compress(pickle.dumps(fixtures, protocol=4)))


if __name__ == "__main__":
    main()
