"""The uniform bound against the paper's figures, searched partitions and planted structure."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import rel_entr

from sknetmodels import ERGM, CovariateBlockModel, ErdosRenyi, Network, P1Model
from sknetmodels.datasets import load_hansell, load_karate_club, make_blockmodel
from sknetmodels.diagnostics import confidence_bound, residual_structure

from ..helpers import with_gaps


def divergence(observed, expected):
    return stats.entropy([observed, 1 - observed], [expected, 1 - expected])


@pytest.mark.parametrize(
    ("n_nodes", "n_blocks", "normalised"),
    [(678, 6, 0.00617), (377, 6, 0.01204), (569, 6, 0.00751), (551, 3, 0.00443)],
)
def test_the_papers_bounds(n_nodes, n_blocks, normalised):
    n_pairs = n_nodes * (n_nodes - 1) / 2
    assert confidence_bound(n_nodes, n_blocks) / n_pairs == pytest.approx(normalised, abs=5e-6)


def test_small_integer_types_do_not_overflow():
    assert confidence_bound(np.int16(1000), np.int8(100)) == confidence_bound(1000, 100)


def test_every_figure_against_a_loop_over_the_pairs():
    rng = np.random.default_rng(0)
    network = with_gaps(make_blockmodel([15, 15], [[0.6, 0.2], [0.2, 0.4]], random_state=0))
    labels, baseline = rng.choice(["a", "b", "c"], 30), P1Model().fit(network)
    result = residual_structure(network, labels, baseline, delta=0.1, n_tests=4)
    ties, means, cells = network.to_numpy(), baseline.predict_ties(), {}
    pairs = list(itertools.combinations(range(30), 2))
    for i, j in pairs:
        if not np.isnan(ties[i, j]):
            cells.setdefault(tuple(sorted(labels[[i, j]])), []).append([ties[i, j], means[i, j]])
    total = sum(len(cell) * divergence(*np.mean(cell, axis=0)) for cell in cells.values())
    assert result.divergence == pytest.approx(total)
    assert result.bound == pytest.approx(confidence_bound(30, 3, 0.025))
    for key, cell in cells.items():
        row, observed = result.blocks.loc[key], np.mean(cell, axis=0)[0]
        assert row["lower"] < observed < row["upper"]
        ends = [len(cell) * divergence(observed, row[side]) for side in ("lower", "upper")]
        assert_allclose(ends, result.bound)

    first, second = (
        {(i, j) for i, j in pairs if x[i] == x[j]} for x in (labels, network.node_data["block"])
    )
    assert result.alignment.loc["block", "jaccard"] == len(first & second) / len(first | second)
    degrees = np.nansum(ties, axis=1)
    ratio = np.mean([degrees[labels == k].var(ddof=1) for k in "abc"]) / degrees.var(ddof=1)
    assert result.alignment.loc["degree", "variance_ratio"] == pytest.approx(ratio)


def climb(ties, means, n_blocks, seed):
    """Move each node in turn to the block that makes the divergence largest."""
    labels, pairs = np.random.default_rng(seed).integers(n_blocks, size=60), 1 - np.eye(60)
    for node in [*range(60)] * 5:
        moved = np.eye(n_blocks)[np.tile(labels, (n_blocks, 1))]
        moved[:, node] = np.eye(n_blocks)
        sizes, found, expected = (moved.swapaxes(1, 2) @ x @ moved for x in (pairs, ties, means))
        terms = rel_entr(found, expected) + rel_entr(sizes - found, sizes - expected)
        labels[node] = terms.sum(axis=(1, 2)).argmax()
    return labels


@pytest.mark.parametrize("n_blocks", [2, 4])
def test_the_bound_holds_for_partitions_searched_to_break_it(n_blocks):
    baseline = P1Model().fit(make_blockmodel([40, 20], [[0.1, 0.2], [0.2, 0.4]], random_state=0))
    for seed, network in enumerate(baseline.sample(8, random_state=0)):
        labels = climb(network.to_numpy(), baseline.predict_ties(), n_blocks, seed)
        result = residual_structure(network, labels, baseline)
        assert not result.exceeded
        # The search does break the test that would suit a partition chosen beforehand.
        assert 2 * result.divergence > stats.chi2.isf(0.01, len(result.blocks))


def test_planted_structure_exceeds_the_bound_unless_the_baseline_knows_it():
    network = make_blockmodel([50, 50], [[0.3, 0.05], [0.05, 0.3]], random_state=0)
    labels = CovariateBlockModel(n_init=1, random_state=0).fit_predict(network)
    assert residual_structure(network, labels, P1Model().fit(network)).exceeded
    informed = P1Model(covariates="nodematch('block')").fit(network)
    assert not residual_structure(network, labels, informed).exceeded


def test_bad_input():
    counts, pupils = load_karate_club(), load_hansell()
    binary = Network(counts, weight=None)
    baseline = ErdosRenyi().fit(binary)
    for arguments, message in [
        ((pupils, "sex", ErdosRenyi().fit(pupils)), "directed"),
        ((binary, "club", ErdosRenyi().fit(counts)), "binary"),
        ((binary, "club", ERGM("edges + triangle", method="mple").fit(binary)), "independent"),
        ((binary, "colour", baseline), "no node attribute"),
        ((binary, [0, 1], baseline), "labels"),
        ((binary, "club", ErdosRenyi()), "not fitted"),
    ]:
        with pytest.raises(ValueError, match=message):
            residual_structure(*arguments)
    with pytest.raises(ValueError, match="delta"):
        confidence_bound(10, 2, delta=1)
