"""Bootstrap intervals against closed forms and coverage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sknetmodels import ErdosRenyi, LatentSpaceModel, Network, StochasticBlockModel
from sknetmodels.datasets import load_hansell, load_sampson, make_blockmodel
from sknetmodels.diagnostics import bootstrap

from ..helpers import with_gaps


def test_the_error_of_a_density_counts_only_observed_dyads():
    model = ErdosRenyi().fit(with_gaps(load_hansell(), 0.6).to_numpy())
    found, exact = bootstrap(model, n_samples=600, random_state=0), model.summary()
    assert_allclose(found[exact.columns], exact, rtol=0.08)


def test_intervals_follow_any_monotone_function():
    def functions(fit):
        return [fit.mean_, np.log(fit.mean_), -fit.mean_]

    limits = bootstrap(ErdosRenyi().fit(load_hansell()), functions, random_state=0)
    plain, logs, negated = limits[["lower", "upper"]].to_numpy()
    assert_allclose([np.exp(logs), -negated[::-1]], [plain, plain], rtol=1e-3)


def test_an_empty_cell_keeps_an_interval_above_its_estimate():
    network = make_blockmodel([10, 10], 0.5 * np.eye(2), random_state=0)
    table = bootstrap(StochasticBlockModel(blocks="block").fit(network), random_state=0)
    assert table.loc["block_matrix[0, 1]", "upper"] > 0.012


def test_intervals_of_a_biased_function_cover():
    """The square of a mean is skewed, and its variance has no formula in `summary`."""
    covered = []
    for seed in range(80):
        network = make_blockmodel([10], [[1.5]], family="poisson", random_state=seed)
        model = ErdosRenyi(family="poisson").fit(network)
        table = bootstrap(
            model, lambda fit: fit.mean_**2, n_samples=39, level=0.8, random_state=seed + 99
        )
        covered.append(table["lower"].item() < 2.25 < table["upper"].item())
    assert 0.68 < np.mean(covered) < 0.92


def test_blocks_are_aligned_between_refits():
    """Equal blocks are numbered by their first node, which here may be in either."""
    network = make_blockmodel([20, 20], [[0.8, 0.05], [0.05, 0.4]], random_state=0)
    ties = np.pad(network.to_numpy(), (1, 0), constant_values=np.nan)
    ties[0, 0], ties[0, 1], ties[1, 0], ties[0, -1], ties[-1, 0] = 0, 0, 0, 0, 0
    model = StochasticBlockModel("auto", n_init=1, random_state=0).fit(ties)
    found = bootstrap(model, n_samples=60, random_state=0)
    assert found.index.str.startswith("block_matrix").all()
    assert_allclose(found["std_error"], model.summary()["std_error"][:3], rtol=0.3)


@pytest.mark.parametrize("kind", [StochasticBlockModel, LatentSpaceModel])
def test_fit_like_follows_the_other_fits_numbers(kind):
    monks, settings = (
        Network(load_sampson(), weight=None),
        {"method": "map"} if kind is LatentSpaceModel else {},
    )
    other, model = (kind(n_blocks=3, random_state=0, **settings).fit(monks) for _ in range(2))
    other.memberships_ = other.memberships_[:, [2, 0, 1]]
    assert (
        model.fit_like(monks[::-1, ::-1], other).labels_[::-1] == other.memberships_.argmax(axis=1)
    ).all()
    assert (model.fit(monks).labels_ == other.labels_).all()


def test_a_probability_stays_in_its_range():
    model = ErdosRenyi().fit(make_blockmodel([8], [[0.9]], random_state=0))
    table = bootstrap(model, random_state=0)
    assert 0.5 < table["lower"].item() < table["upper"].item() <= 1


def test_failed_refits_are_counted_and_jobs_change_nothing(capsys):
    model = ErdosRenyi().fit(load_hansell())

    def picky(fit):
        if fit.mean_ > model.mean_ + 0.01:
            raise ValueError("Too dense.")
        return fit.mean_

    with pytest.warns(UserWarning, match="of 50 simulated.*Too dense"):
        tables = [
            bootstrap(model, picky, n_samples=50, random_state=0, n_jobs=n, verbose=True)
            for n in (1, 2)
        ]
    pd.testing.assert_frame_equal(*tables)
    assert 5 < tables[0]["n_failed"].item() < 25
    assert "50/50" in capsys.readouterr().err
