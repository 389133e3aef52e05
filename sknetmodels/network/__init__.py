"""Networks, their conversion, and the two ways to hold out parts of them."""

from ._dyads import Dyads
from ._network import Network
from ._new_nodes import NewNodes
from .readers import read_network

__all__ = ["Dyads", "Network", "NewNodes", "read_network"]
