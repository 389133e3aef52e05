from functools import partial

import numpy as np
import pytest

from sknetmodels.model_selection import one_standard_error


def results(scores, metric="score", **extra):
    return {f"split{k}_test_{metric}": fold for k, fold in enumerate(np.transpose(scores))} | extra


def test_the_error_is_paired():
    # The folds differ by far more than the steady gap of 0.1, which only pairing reveals.
    assert one_standard_error(results([[-9.1, -5.1, -1.1], [-9, -5, -1]])) == 1


@pytest.mark.parametrize(("gap", "expected"), [(0.57, 0), (0.58, 1)])
def test_the_threshold_is_one_standard_error(gap, expected):
    # Differences of gap - 1, gap and gap + 1 have a standard error of 1 / sqrt(3).
    assert one_standard_error(results([np.array([-1, 0, 1]) - gap, [0, 0, 0]])) == expected


def test_failed_candidates_are_never_picked():
    assert one_standard_error(results([[np.nan, 9], [-np.inf, 9], [1, 2], [1, 2]])) == 2
    with pytest.raises(ValueError, match="No candidate has a finite score"):
        one_standard_error(results([[np.nan, 1]]))


def test_a_halving_search_is_read_in_its_last_round_and_the_grids_order():
    settings = [{"k": k} for k in (1, 2, 3, 3, 2)]
    scores = [[9, 9], [9, 9], [9, 9], [1, 3], [2, 1.9]]
    assert one_standard_error(results(scores, iter=[0, 0, 0, 1, 1], params=settings)) == 4


def test_metrics_and_folds_are_checked():
    several = results([[0, 0], [1, 1]], metric="auc")
    assert partial(one_standard_error, metric="auc")(several) == 1
    with pytest.raises(ValueError, match=r"only \['auc'\]"):
        one_standard_error(several)
    with pytest.raises(ValueError, match="two folds"):
        one_standard_error(results([[1], [2]]))
