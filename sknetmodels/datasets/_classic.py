"""Small published networks, each credited to the people who collected it."""

from __future__ import annotations

from importlib import resources

import networkx as nx
import pandas as pd

from ..network import Network

_KARATE_FACTIONS = (
    *(-2, -2, -2, -2, -2, -2, -2, -2, 1, 0, -2, -2, -1, -1, 2, 1, 0),
    *(-1, 0, -1, 2, -1, 2, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2),
)
_KRACKHARDT_RELATIONS = ("advice", "friendship", "reports_to")


def load_karate_club() -> Network:
    """Return Zachary's karate club: the number of settings in which two members met.

    The node attributes are ``club``, which a member joined after the split; ``faction_id``,
    Zachary's code from -2 (strongly for the instructor) to 2 (strongly for the president); and
    ``role``: "Instructor" (node 0), "President" (node 33) or "Member".

    Collected by W. W. Zachary (1977), "An information flow model for conflict and fission in small
    groups", Journal of Anthropological Research 33. The ties are networkx's copy.

    Examples
    --------
    >>> load_karate_club()
    <Network: 34 nodes, 78 undirected count ties>
    """
    roles = ["Instructor", *["Member"] * 32, "President"]
    node_data = {"faction_id": _KARATE_FACTIONS, "role": roles}
    return Network(nx.karate_club_graph(), nodes=range(34), node_data=node_data)


def load_les_miserables() -> Network:
    """Return the number of chapters of Les Misérables in which two characters both appear.

    Compiled by D. E. Knuth (1993), The Stanford GraphBase. This is networkx's copy.

    Examples
    --------
    >>> load_les_miserables()
    <Network: 77 nodes, 254 undirected count ties>
    """
    return Network(nx.les_miserables_graph())


def load_florentine_families() -> Network:
    """Return the marriages among leading families of fifteenth-century Florence.

    Collected by J. F. Padgett, and published by Breiger and Pattison (1986), "Cumulated social
    roles", Social Networks 8. This is networkx's copy, which leaves out the Pucci: statnet's has
    them as a sixteenth, isolated node, so its densities differ.

    Examples
    --------
    >>> load_florentine_families()
    <Network: 15 nodes, 20 undirected binary ties>
    """
    return Network(nx.florentine_families_graph())


def load_davis() -> Network:
    """Return the Southern women: which of 18 women (mode 1) came to which of 14 events (mode 2).

    Collected by A. Davis, B. B. Gardner and M. R. Gardner (1941), Deep South, University of Chicago
    Press. This is networkx's copy.

    Examples
    --------
    >>> load_davis()
    <Network: 18 × 14 nodes, 89 two-mode binary ties>
    """
    graph = nx.davis_southern_women_graph()
    women, events = graph.graph["top"], graph.graph["bottom"]
    ties = nx.bipartite.biadjacency_matrix(graph, women, events)
    return Network(ties, two_mode=True, nodes=(women, events))


def load_sampson() -> Network:
    """Return Sampson's monks: in how many of three waves one named another as liked.

    The node attributes are ``group`` and ``group4``, his factions without and with the waverers,
    and ``cloisterville``, 1 for those who had attended that seminary.

    Collected by S. F. Sampson (1968), A Novitiate in a Period of Change, Cornell University.

    Examples
    --------
    >>> load_sampson()
    <Network: 18 nodes, 88 directed count ties>
    """
    return _load("sampson", "edges")


def load_hansell() -> Network:
    """Return the friendships in a sixth-grade class, with the node attribute ``sex``.

    Collected by S. Hansell (1984), "Cooperative groups, weak ties, and the integration of peer
    friendships", Social Psychology Quarterly 47.

    Examples
    --------
    >>> load_hansell()
    <Network: 27 nodes, 157 directed binary ties>
    """
    return _load("hansell", "edges")


def load_krackhardt(relation: str = "advice") -> Network:
    """Return one relation among the managers of a high-technology firm.

    The node attributes are ``age``, ``tenure``, ``level`` and ``department``.

    Collected by D. Krackhardt (1987), "Cognitive social structures", Social Networks 9.

    Parameters
    ----------
    relation : {"advice", "friendship", "reports_to"}, default="advice"

    Examples
    --------
    >>> load_krackhardt("friendship")
    <Network: 21 nodes, 102 directed binary ties>
    """
    if relation not in _KRACKHARDT_RELATIONS:
        raise ValueError(f"relation must be one of {_KRACKHARDT_RELATIONS}, not {relation!r}.")
    return _load("krackhardt", f"edges_{relation}")


def load_eies() -> Network:
    """Return the numbers of messages among researchers on an early conferencing system.

    The node attributes are ``discipline`` and ``citations``.

    Collected by S. C. Freeman and L. C. Freeman (1979), The Networkers Network, University of
    California, Irvine.

    Examples
    --------
    >>> load_eies()
    <Network: 32 nodes, 440 directed count ties>
    """
    return _load("eies", "edges")


def _load(name: str, ties: str) -> Network:
    def read(table: str) -> pd.DataFrame:
        path = resources.files(__package__) / "data" / name / f"{table}.csv"
        with path.open(encoding="utf-8") as file:
            return pd.read_csv(file)

    node_data = read("nodes").set_index("node")
    return Network.from_edgelist(read(ties), directed=True, node_data=node_data)
