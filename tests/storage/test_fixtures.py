"""What any release stored still opens and behaves as it did."""

import functools
import lzma
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sknetmodels
from sknetmodels import preprocessing
from sknetmodels._persistence import _format

from .inspection import CURRENT, FOLDER, behaviour, layout
from .write_fixtures import build, cases, node_data

FILES = {
    path.name: pickle.loads(lzma.decompress(path.read_bytes())) for path in FOLDER.glob("*.xz")
}
CASES = cases()


@functools.cache
def fresh(name):
    return build(*CASES[name])


@pytest.mark.parametrize(("file", "name"), [(f, name) for f in sorted(FILES) for name in FILES[f]])
def test_a_stored_object_behaves_as_it_did(file, name):
    data, expected = FILES[file][name]
    results = behaviour(pickle.loads(data))
    for key, values in expected.items():
        if values.dtype.kind == "U":
            assert_array_equal(results[key], values, err_msg=key)
        else:
            assert_allclose(results[key], values, rtol=1e-5, atol=1e-7, err_msg=key)


@pytest.mark.parametrize("file", sorted(FILES))
def test_stored_attributes_keep_their_dtypes(file):
    table, expected = pickle.loads(FILES[file]["network"][0]).node_data, node_data()
    text = {"side": object, "word": object}  # which is the default depends on the pandas
    loose = {"check_index_type": False, "check_column_type": False, "check_categorical": False}
    pd.testing.assert_frame_equal(
        table[list(expected)].astype(text), expected.astype(text), **loose
    )
    assert list(table["rank"].cat.categories) == ["low", "mid", "high", "top"]
    assert table["rank"].cat.ordered


@pytest.mark.parametrize("name", CASES)
def test_the_layout_is_plain_and_changes_only_with_the_version(name):
    stored, now = layout(FILES[CURRENT.name][name][0]), layout(pickle.dumps(fresh(name), 4))
    assert now == stored, "What is stored has changed. Add a migration: see docs/storage.md."


def test_every_format_estimator_and_tag_has_a_fixture():
    assert len(FILES) == _format.current_version()
    tags = {tag for data, _ in FILES[CURRENT.name].values() for tag, *_ in layout(data)}
    assert tags >= {name for name in sknetmodels.__all__ if name[0].isupper()}
    assert tags >= {f"preprocessing.{name}" for name in preprocessing.__all__}
    assert tags >= _format._PRIVATE.keys()


@pytest.mark.parametrize("name", CASES)
def test_results_are_identical_from_read_only_memory_maps(name, tmp_path):
    original = fresh(name)
    before = joblib.hash(original)
    expected = behaviour(original)
    assert joblib.hash(original) == before  # no cache is stored
    joblib.dump(original, tmp_path / "saved")
    np.testing.assert_equal(behaviour(joblib.load(tmp_path / "saved", mmap_mode="r")), expected)
