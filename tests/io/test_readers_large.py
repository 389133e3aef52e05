"""The quick reading of large edge lists gives exactly what the slow one gives."""

import random
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

from sknetmodels.io._delimited import _large_lists, _scan, _tables

from .test_readers import read

LABELS = [
    str,
    lambda k: str(k + 10**17),
    lambda k: str(k + 2**64),
    lambda k: f"{k:04}",
    lambda k: str(k - 50),
    lambda k: f"user{k}",
    lambda k: f"Zoë_{k}",
    lambda k: f"#tag{k}",
    lambda k: f'"Doe, {k}"',
    lambda k: f'"{k}"',
]
VALUES = [
    lambda rng: str(rng.randint(0, 9)),
    lambda rng: str(rng.randint(1, 10**19)),
    lambda rng: f"{rng.gauss(0, 9):.3f}",
    lambda rng: repr(rng.gauss(0, 1) * 10.0 ** rng.randint(-7, 7)),
    lambda rng: rng.choice(["1", "2.5", "NA", "+3", ".5", "5.", "007", "TRUE"]),
    lambda rng: f'"{rng.randint(0, 9)},5"',
]
ODD_CELLS = ["", "07", "+7", "7.0", "7", "x", "NA", "from", "1e999", "1,234", "1.2.3", "-", "#"]
ODD_CELLS += ['"', '"a""b"', '"a"b', 'a"b', '" 7 "', '"a\nb"', " 7", "7 ", "\t7", "7\xa0", "7\x0c"]
ODD_CELLS += ["9" * 19, "1_0", "٣", "Directed"]
ODD_CELLS += ['"# 1 fan"', "% fat"]
ODD_LINES = ["", " ", "# a remark", "% 1 2", "#1 2", ",,", "1", "from,to,weight", "1,2,3,4,5"]


def random_file(rng):
    label, value = rng.choice(LABELS), rng.choice(VALUES)
    names = rng.choice(
        ["from to", "from to weight", "weight to note from", "from to type weight", "", ""]
    ).split()
    rows = [names] * bool(names)
    names = names or ["from", "to", "weight"][: rng.randint(2, 3)]
    for _ in range(60):
        cells = {"from": label(rng.randrange(90)), "to": label(rng.randrange(90))}
        cells |= {"weight": value(rng), "note": "x", "type": "directed"}
        rows.append([cells[name] for name in names])
    if rng.random() < 0.5:
        rng.choice([rows[-1], rows[-9]])[rng.randrange(len(names))] = rng.choice(ODD_CELLS)
    delimiter = rng.choice([",", ",", ", ", ";", "|", "\t", " ", "  ", " \t"])
    lines = ["# Ties"] * rng.randint(0, 1) + [delimiter.join(row) for row in rows]
    if rng.random() < 0.2:
        lines.insert(len(lines) - rng.randint(0, 3), rng.choice(ODD_LINES))
    ending = rng.choice(["\n", "\r\n"])
    return ending.join(lines) + ending * rng.randint(0, 2), delimiter.strip(" ") or " "


def outcome(text, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            network = read(text, **arguments)
        except ValueError as error:
            return str(error)
    ties = network.to_edgelist().to_csv(float_format=float.hex)
    return ties, network.nodes.tolist(), network.nodes.dtype, {str(x.message) for x in caught}


@pytest.fixture
def compare(monkeypatch):
    """Read a short text both ways, and tell whether the quick way took it."""
    listings = []

    def quickly(*arguments):
        listings.append(_large_lists.read_ties_quickly(*arguments))
        return listings[-1]

    def run(text, **arguments):
        slow = outcome(text, **arguments)
        listings.clear()
        with monkeypatch.context() as patch:
            patch.setattr(_tables, "_LARGE", 0)
            patch.setattr(_tables, "_HEAD_LINES", 50)
            patch.setattr(_tables, "_LEAST_ROWS", 0)
            patch.setattr(_tables, "read_ties_quickly", quickly)
            assert outcome(text, **arguments) == slow, text
        return any(listings)

    for module in ("_layouts", "_edge_lists", "_ends", "_matrices"):
        monkeypatch.setattr(f"sknetmodels.io._delimited.{module}.SAMPLE", 40)
    return run


@pytest.mark.parametrize("checks_bounds", [False, True])
def test_random_files_are_read_alike(compare, checks_bounds, monkeypatch):
    if checks_bounds:  # as plain Python, in which an index past a buffer raises
        for name, loop in list(vars(_scan).items()):
            monkeypatch.setattr(_scan, name, getattr(loop, "py_func", loop))
    rng, taken = random.Random(checks_bounds), []
    for _ in range(40 if checks_bounds else 200):
        text, delimiter = random_file(rng)
        options = [{}, {"directed": False}, {"weight": None}, {"decimal": ","}, {"decimal": "."}]
        arguments = {"directed": True, "delimiter": delimiter} | rng.choice(options)
        with np.errstate(over="ignore"):
            taken.append(compare(text, **arguments))
    assert np.mean(taken) > 0.4


def test_labels_that_share_a_hash_stay_apart(compare, monkeypatch):
    text = "from,to\n" + "".join(f"n{k},n{k + 1}\n" for k in range(60))
    assert compare(text, directed=True)
    numbered = _large_lists._numbered
    monkeypatch.setattr(_large_lists, "_numbered", lambda keys: numbered(keys % 7))
    assert not compare(text, directed=True)


def test_decimals_are_rounded_as_python_rounds_them():
    rng = random.Random(0)
    cells = [repr(rng.random() * 10 ** rng.randint(-3, 15)) for _ in range(10_000)]
    cells += [f"{2**52 + k}.{tenths}" for k in range(50) for tenths in (49, 5, 51)]  # near ties
    values = np.array(
        [_scan._decimal(np.frombuffer(x.encode(), np.uint8), 0, len(x))[0] for x in cells]
    )
    known = ~np.isnan(values)
    assert known.mean() > 0.95
    assert values[known].tolist() == np.array([float(x) for x in cells])[known].tolist()


def test_only_large_files_need_the_compiled_loops(monkeypatch):
    def ties(count):
        return "from,to\n" + "".join(f"{10**15 + k},{10**15 + k + 1}\n" for k in range(count))

    with monkeypatch.context() as patch:
        patch.setattr(_large_lists, "_scan", SimpleNamespace())
        assert read(ties(3000), directed=True).n_ties == 3000
    monkeypatch.setattr(_tables, "read_ties", None)
    assert read(ties(40_000), directed=True).n_ties == 40_000
