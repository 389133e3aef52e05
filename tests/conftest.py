"""One thread for each parallel worker, and the option ``--share``."""

import os

import pytest

N_SHARES = 12

# These are read when numpy and scikit-learn are first imported, which is later.
if "PYTEST_XDIST_WORKER" in os.environ:
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption(
        "--share",
        metavar="HASH",
        type=hexadecimal,
        help=f"run the one share in {N_SHARES} of the selected tests that this hash chooses",
    )


def hexadecimal(text):
    return int(text, 16)


@pytest.hookimpl(trylast=True)  # after -m and -k
def pytest_collection_modifyitems(config, items):
    """Deal the tests out in turn, so that the cases of one long test fall in different shares."""
    if (number := config.getoption("share")) is not None:
        chosen = items[number % N_SHARES :: N_SHARES]
        config.hook.pytest_deselected(items=list(set(items) - set(chosen)))
        items[:] = chosen
