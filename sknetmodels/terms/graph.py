"""What a term's compiled change function can ask of the network.

``graph`` is an opaque handle, and nodes are positions from 0. A node's neighbours are those joined
to it by a positive tie, on its ``OUT`` or ``IN`` side; in an undirected network the two are one.
Nothing checks that a position is in range.
"""

from __future__ import annotations

from .._utils import count_bits, floats, inlined, int32s, int64s

__all__ = [
    "IN",
    "OUT",
    "degree",
    "has_tie",
    "is_directed",
    "n_nodes",
    "n_shared",
    "neighbour",
    "tie",
]

OUT, IN = 0, 1

# The handle is the address of these fields. Those from VIEWS on hold the addresses of arrays.
SIZE, IN_ROWS, VALUED, WORDS, N_TIES, CROWDED, VIEWS = range(7)
BITS, VALUES, STARTS, DEGREES, NEIGHBOURS, SLOTS, ENDS, SUMS = range(7, 15)


@inlined
def n_nodes(graph: int) -> int:
    """Return the number of nodes.

    Examples
    --------
    >>> def add_share(graph, i, j, y, data, out):
    ...     out[0] += 1 / n_nodes(graph)
    """
    return int64s(graph)[SIZE]


@inlined
def is_directed(graph: int) -> bool:
    """Tell whether the network is directed.

    Examples
    --------
    >>> def add_arcs(graph, i, j, y, data, out):
    ...     out[0] += 1 if is_directed(graph) else 2
    """
    return int64s(graph)[IN_ROWS] > 0


@inlined
def has_tie(graph: int, i: int, j: int) -> int:
    """Return 1 if the tie from i to j is positive, and else 0.

    Examples
    --------
    >>> def add_mutual(graph, i, j, y, data, out):
    ...     out[0] += has_tie(graph, j, i)
    """
    fields = int64s(graph)
    return (int64s(fields[BITS])[i * fields[WORDS] + (j >> 6)] >> (j & 63)) & 1


@inlined
def tie(graph: int, i: int, j: int) -> float:
    """Return the value of the tie from i to j.

    Examples
    --------
    >>> def add_product(graph, i, j, y, data, out):
    ...     out[0] += y * tie(graph, j, i)
    """
    fields = int64s(graph)
    if fields[VALUED]:
        return floats(fields[VALUES])[i * fields[SIZE] + j]
    return float(has_tie(graph, i, j))


@inlined
def degree(graph: int, node: int, side: int) -> int:
    """Return the number of a node's neighbours on one side.

    Examples
    --------
    >>> def add_in_stars(graph, i, j, y, data, out):
    ...     out[0] += degree(graph, j, IN)
    """
    fields = int64s(graph)
    return int64s(fields[DEGREES])[node + side * fields[IN_ROWS]]


@inlined
def neighbour(graph: int, node: int, side: int, place: int) -> int:
    """Return the neighbour at ``place``, from 0 to the degree, in no particular order.

    Examples
    --------
    >>> def add_cycles(graph, i, j, y, data, out):
    ...     for place in range(degree(graph, j, OUT)):
    ...         out[0] += has_tie(graph, neighbour(graph, j, OUT, place), i)
    """
    fields = int64s(graph)
    return int32s(fields[NEIGHBOURS])[int64s(fields[STARTS])[node + side * fields[IN_ROWS]] + place]


@inlined
def n_shared(graph: int, a: int, side_a: int, b: int, side_b: int) -> int:
    """Count the nodes that are neighbours of both a and b, on the given sides.

    Examples
    --------
    >>> def add_triangles(graph, i, j, y, data, out):
    ...     out[0] += n_shared(graph, i, OUT, j, OUT)
    """
    if degree(graph, a, side_a) > degree(graph, b, side_b):
        a, side_a, b, side_b = b, side_b, a, side_a
    count, fields = 0, int64s(graph)
    if degree(graph, a, side_a) >= fields[WORDS]:  # 64 nodes at a time is quicker
        bits, words = int64s(fields[BITS]), fields[WORDS]
        row_a, row_b = a + side_a * fields[IN_ROWS], b + side_b * fields[IN_ROWS]
        for word in range(words):
            count += count_bits(bits[row_a * words + word] & bits[row_b * words + word])
        return count
    for place in range(degree(graph, a, side_a)):
        count += is_neighbour(graph, b, side_b, neighbour(graph, a, side_a, place))
    return count


@inlined
def is_neighbour(graph: int, node: int, side: int, other: int) -> int:
    """Return `has_tie`, from the node's own row, so that a loop over others stays in the cache."""
    return has_tie(graph, node + side * int64s(graph)[IN_ROWS], other)


@inlined
def may_share(graph: int, a: int, b: int) -> bool:
    """Return False only if no node is a neighbour of both, on any side. That is the usual case."""
    fields = int64s(graph)
    bits, words, in_rows, shared = int64s(fields[BITS]), fields[WORDS], fields[IN_ROWS], 0
    if words > 16 + 4 * (degree(graph, a, OUT) + degree(graph, b, IN)):
        return True
    for word in range(words):
        of_a = bits[a * words + word] | bits[(a + in_rows) * words + word]
        shared |= of_a & (bits[b * words + word] | bits[(b + in_rows) * words + word])
    return shared != 0
