"""R's two-mode networks and results, for the tests of terms and of ERGMs."""

import json

import pandas as pd
import pytest

from sknetmodels import Network

from ..helpers import DATA


def known_to_r(case, file="two_mode.json"):
    path = DATA.parent / "reference" / file
    if not path.exists():
        pytest.skip("needs R's results, in a folder called reference beside the networks")
    return json.loads(path.read_text())[case]


def network_of_case(known):
    folder = DATA / known["data_folder"]
    nodes = pd.read_csv(folder / "nodes.csv").set_index("node")
    if "open_to" in nodes:
        nodes["group"] = nodes["gender"].fillna(nodes["open_to"])
    ties = pd.read_csv(folder / known["data_file"])
    return Network.from_edgelist(ties, node_data=nodes, two_mode="mode")
