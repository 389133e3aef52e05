"""What a file may ask for, so that memory follows the ties and not what a few bytes declare."""

from __future__ import annotations

MOST_NODES, FREE_NODES, BYTES_A_NODE = 20_000_000, 5_000_000, 10
MOST_UNNAMED = 1_000_000  # declared nodes without a label, among nodes that have one
MOST_MATRIX_TIES = 16_000_000
MOST_CELLS = 16_000_000  # of a wide table or a sheet that is held cell by cell
MOST_R_OBJECTS = 1_500_000  # each of which rdata keeps in some hundred bytes
_WIDE = 100  # fields a line
MOST_FIELDS = 1_000_000  # in a line of a table
MOST_EMPTY_LINES = 10_000_000
MOST_EMPTY_COLUMNS = 1000  # beyond which they are padding, and no unobserved nodes
# A compressed file may expand to the larger of a size and a multiple of its own.
FREE_BYTES, MOST_EXPANSION = 1 << 28, 100


def check_expansion(n_expanded: int, n_bytes: int) -> None:
    if n_expanded > (most := max(FREE_BYTES, MOST_EXPANSION * n_bytes)):
        raise ValueError(
            f"It expands to more than {most:,} bytes, the limit for its size. "
            "If you trust it, unpack it or save it as CSV."
        )


def check_declared(n_nodes: int, n_bytes: int) -> int:
    most = min(MOST_NODES, FREE_NODES + n_bytes // BYTES_A_NODE)
    if not 0 < n_nodes <= most:
        raise ValueError(
            f"It declares {n_nodes:,} nodes; the limits for its size are 1 and {most:,}. Correct "
            "the number, or save the ties as a plain edge list."
        )
    return n_nodes


def check_unnamed(n_nodes: int) -> None:
    if n_nodes > MOST_UNNAMED:
        raise ValueError(
            f"It labels some nodes, and declares {n_nodes:,} more; the limit is {MOST_UNNAMED:,}. "
            "Correct the number, or label all or none."
        )


def check_matrix_ties(n_ties: int) -> None:
    if n_ties > MOST_MATRIX_TIES:
        raise ValueError(
            f"Its matrix has more than {MOST_MATRIX_TIES:,} cells that are not zero, which is the "
            "limit. Load it as an array, and pass that to Network."
        )


def check_cells(n_cells: int) -> None:
    if n_cells > MOST_CELLS:
        raise ValueError(
            f"It has more than {MOST_CELLS:,} cells, the limit for a sheet or a wide table. Save "
            "it as CSV: an edge list, or a square matrix with nothing but its labels around it."
        )


def check_lines(content: bytes) -> None:
    """Refuse a table with an endless line, at the cost of a look at every millionth byte."""
    stop = 0
    for at in range(0, len(content), MOST_FIELDS):
        if at >= stop:
            start, stop = content.rfind(b"\n", 0, at) + 1, content.find(b"\n", at)
            stop = len(content) if stop < 0 else stop
            if max(content.count(mark, start, stop) for mark in b",;\t| ") > MOST_FIELDS:
                line = content.count(b"\n", 0, start) + 1
                raise ValueError(
                    f"Line {line} has more than {MOST_FIELDS:,} fields, which is the limit. Write "
                    "one tie, or one row of the matrix, a line."
                )


def check_table(content: bytes) -> None:
    """Refuse a text whose cells, unlike its ties, would fill the memory if it were split."""
    if len(content) <= MOST_FIELDS:
        return
    check_lines(content)
    if 2 * content.count(b"\n\n") > MOST_EMPTY_LINES:
        raise ValueError(f"It has more than {MOST_EMPTY_LINES:,} empty lines. Remove them.")
    n_spaces = content.count(b" ") - content.count(b"  ")  # a run of them is one delimiter
    n_marks = max(map(content.count, b",;\t|")) or n_spaces
    if n_marks > _WIDE * (content.count(b"\n") + 1):
        check_cells(n_marks)


def check_entities(content: bytes) -> None:
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise ValueError("It defines XML entities, which are never expanded. Remove its DOCTYPE.")
