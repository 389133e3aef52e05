"""The statistics against networkx and dense loops; the p-values against simulation."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from sknetmodels import ErdosRenyi, Network, P1Model, QuasiIndependence
from sknetmodels.datasets import load_eies, load_hansell, make_blockmodel, make_small_world
from sknetmodels.diagnostics import goodness_of_fit
from sknetmodels.preprocessing import Binarize

from ..helpers import make_network, slow, with_gaps


def assert_counts(observed, values):
    """Count the values in each bin by its label."""
    values = np.array(list(values), dtype=float)
    if "maximum" in observed:
        assert observed.pop("maximum") == values.max()
    for label, count in observed.items():
        words = label.split()
        if label == "no path":
            low = high = np.inf
        elif words[0] in "≥<":
            low, high = (float(words[1]), 1e99) if words[0] == "≥" else (-1e99, float(words[1]))
        else:
            low, high = float(words[0]), float(words[-1])
        assert count == ((low <= values) & (values <= high)).sum(), label
    assert observed.sum() == len(values)


@pytest.mark.parametrize("directed", [False, True])
def test_binary_statistics(directed):
    network = with_gaps(
        make_blockmodel([15, 2], [[0.25, 0], [0, 0]], directed=directed, random_state=0)
    )
    found = goodness_of_fit(ErdosRenyi().fit(network), n_samples=5, random_state=0)["observed"]
    graph = network.to_networkx()
    degrees = (
        {"out_degree": graph.out_degree, "in_degree": graph.in_degree}
        if directed
        else {"degree": graph.degree}
    )
    for name, view in degrees.items():
        assert_counts(found[name], dict(view).values())
    assert_counts(
        found["shared_partners"],
        (sum(graph.has_edge(k, j) for k in graph[i]) for i, j in graph.edges),
    )
    lengths, pairs = (
        nx.floyd_warshall(graph),
        itertools.permutations if directed else itertools.combinations,
    )
    assert_counts(found["geodesic"], (lengths[i][j] for i, j in pairs(graph, 2)))
    sizes = (str(graph.subgraph(triad).size()) for triad in itertools.combinations(graph, 3))
    census = nx.triadic_census(graph) if directed else Counter(sizes)
    assert found["triad_census"].to_dict() == {
        name: census[name] for name in found["triad_census"].index
    }


def test_valued_statistics():
    network = with_gaps(load_eies())
    found = goodness_of_fit(QuasiIndependence().fit(network), n_samples=5, random_state=0)[
        "observed"
    ]
    ties = network.to_numpy()
    totals = ties + ties.T
    assert_counts(found["out_degree"], (ties > 0).sum(axis=1))
    assert_counts(found["in_strength"], np.nansum(ties, axis=0))
    assert_counts(found["asymmetry"], abs(ties - ties.T)[np.triu(totals > 0)])
    for label, count in found["triangles"].items():
        assert count == np.trace(np.linalg.matrix_power(1 * (totals > float(label[2:])), 3)) / 6


def test_formulas_functions_and_unobserved_dyads():
    network = with_gaps(load_hansell(), 0.4)
    given = {"terms": "edges + nodematch('sex')", "gaps": lambda X: {"count": 702 - X.n_observed}}
    model = make_pipeline(Binarize(), ErdosRenyi()).fit(load_hansell().to_networkx())
    table = goodness_of_fit(model, network, statistics=given, n_samples=400, random_state=0)
    assert table.loc[("terms", "edges"), "observed"] == network.n_ties
    assert table.loc[("terms", "edges"), "mean"] == pytest.approx(
        157 / 702 * network.n_observed, rel=0.02
    )
    assert table.loc[("terms", "nodematch.sex"), "p_value"] < 0.05
    assert table.loc[("gaps", "count")].tolist() == [702 - network.n_observed] * 4 + [1, 1]


@pytest.mark.parametrize("n_samples", [19, slow(99)])
def test_wrong_models_are_caught(n_samples):
    least = 1 / (n_samples + 1)

    def joint(model, network):
        table = goodness_of_fit(model.fit(network), n_samples=n_samples, random_state=0)
        return table["joint_p_value"].groupby("statistic").first()

    assert (
        joint(P1Model(), make_small_world(60, 0.1, 0.1, random_state=0))[
            ["shared_partners", "geodesic"]
        ]
        == least
    ).all()
    ties = make_blockmodel([150], [[0.04]], random_state=0).to_numpy()
    ties[0, 1:100] = ties[1:100, 0] = 1
    assert joint(ErdosRenyi(), ties)["degree"] == least
    assert joint(QuasiIndependence(), load_eies())["out_degree"] == least


def rejections_of_a_right_model(name, n_networks):
    """Return, by statistic and network, whether the test at the 20% level rejects."""
    model = ErdosRenyi().fit(make_network(f"erdos_renyi-{name}", True, sizes=(6, 6)))
    tables = [
        goodness_of_fit(model, with_gaps(X), n_samples=9, random_state=seed)
        for seed, X in enumerate(model.sample(n_networks, random_state=99))
    ]
    tables = pd.concat(tables, keys=range(n_networks))
    return tables.groupby(level=[1, 0])["joint_p_value"].first() <= 0.2


@pytest.mark.parametrize("name", ["bernoulli", "normal"])
def test_a_right_model_is_caught_sometimes_and_seldom(name):
    assert 0 < rejections_of_a_right_model(name, 8).mean() < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bernoulli", "poisson", "normal"])
def test_a_right_model_is_caught_as_often_as_it_should_be(name):
    rejected = rejections_of_a_right_model(name, 60)
    assert 0.12 < rejected.mean() < 0.28
    assert rejected.groupby(level=0).mean().max() < 0.37


def test_bad_input():
    model = ErdosRenyi().fit(load_hansell())
    with pytest.raises(ValueError, match="named statistics"):
        goodness_of_fit(model, statistics="geodesics")
    with pytest.raises(ValueError, match="one name"):
        goodness_of_fit(model, statistics=[lambda X: 1, lambda X: 2])
    with pytest.raises(ValueError, match="not fitted"):
        goodness_of_fit(ErdosRenyi(), load_hansell())
    with pytest.raises(ValueError, match="X"):
        goodness_of_fit(model, Network(np.zeros((3, 3))))
