"""Where an edge list's ties start, and which of its columns are their ends."""

from __future__ import annotations

import itertools
import re
from typing import Any, NamedTuple

from ..._utils import warn
from .._shared import SPACE, WEIGHTS, Grid, Options, are_numbers, is_blank, is_number, key, split

_ENDS = [("source", "target"), ("from", "to"), ("ego", "alter"), ("sender", "receiver")]
_ENDS += [("sender", "recipient"), ("src", "dst"), ("source", "destination"), ("tail", "head")]
_ENDS += [("origin", "destination"), ("node1", "node2"), ("nodea", "nodeb"), ("id1", "id2")]
_ENDS += [("actor1", "actor2"), ("vertex1", "vertex2"), ("person1", "person2"), ("name1", "name2")]
_SUFFIXES = ("", "id", "nodeid", "node", "name")
# Other words for the two ends, which are then taken in their order.
_ROLES = re.compile(
    r"(source|target|from|to|ego|alter|sender|receiver|recipient|giver|taker|donor|lender|borrower"
    r"|buyer|seller|importer|exporter|citing|cited|predator|prey|winner|loser|parent|child|origin"
    r"|respondent|friend|partner|actor|node|vertex|user|person|name|id|author|gene|protein|country)"
    r"(id|name)?[12abij]?"
)
# What people call the nodes of a mode.
_KINDS = re.compile(
    r"(actor|person|people|individual|woman|women|man|men|member|student|pupil|employee|user|author"
    r"|director|customer|participant|respondent|legislator|player|plant|host|species|site|gene|drug"
    r"|country|event|group|club|organi[sz]ation|affiliation|board|company|companies|firm|committee"
    r"|item|product|movie|film|paper|article|document|word|term|tag|bill|course|class|team|project"
    r"|pollinator|insect|visitor|animal|parasite|disease|node|row|col|column|name|label|id)"
    r"s?(id|name)?"
)
_TIMES = re.compile(r"year|month|day|wave|date|time(stamp)?|datetime|period")
_NO_ENDS = re.compile(rf"(edge|tie|row)?id|key|index|row|no|nr|unnamed\d+|label|{_TIMES.pattern}")
_MOST_TITLE_ROWS = 30
SAMPLE = 900  # rows that settle the layout, so that the head of a large file settles it alike


class Layout(NamedTuple):
    n_skipped: int  # rows above the ties
    names: list[Any]  # of the columns; their numbers from 0 if there is no header
    ends: tuple[int, int]
    is_sure: bool = True  # that the first row of ties is no header


def named_layout(grid: Grid, options: Options) -> Layout | None:
    """Find a header that names the two ends; whatever is above it is a title."""
    if (options.source is None) != (options.target is None):
        raise ValueError("Name both source= and target=, or neither.")
    by_name = isinstance(options.source, str)
    if options.header is False or not (by_name or options.source is None):
        return None
    pairs = [(key(options.source), key(options.target))] if by_name else _ENDS
    remarks = [split(x, grid.delimiter or ",").rows for x in grid.comments[-1:]]
    headers = [(k + 1, row) for k, row in enumerate(grid.rows[:_MOST_TITLE_ROWS])]
    width = len(grid.rows[0]) if grid.rows else 0
    for n_skipped, row in headers + [(0, x[0]) for x in remarks if x and len(x[0]) == width]:
        below = grid.rows[n_skipped : n_skipped + 50]
        if grid.delimiter == SPACE and below and len(row) > max(map(len, below)):
            continue  # a title, whatever its words
        keys = list(map(key, row))
        for pair, suffix in itertools.product(pairs, _SUFFIXES[: 1 if by_name else None]):
            if all(name + suffix in keys for name in pair):
                names = column_names(row, grid.after(n_skipped), options)
                first, second = (len(names) - len(row) + keys.index(x + suffix) for x in pair)
                return Layout(n_skipped, names, (first, second))
        # Only a header has nothing but the names of two modes, and of the values.
        kinds = [k for k, name in enumerate(row) if is_kind(name)]
        is_top = n_skipped < 2 or (n_skipped < 5 and len(row) > 2)  # or else it may be a tie
        is_plain = all(is_kind(x) or WEIGHTS.fullmatch(key(x)) for x in row if x)
        if options.two_mode and not by_name and len(kinds) == 2 and is_plain and is_top:
            names = column_names(row, grid.after(n_skipped), options)
            first, second = (len(names) - len(row) + k for k in kinds)
            return Layout(n_skipped, names, (first, second))
    if by_name:
        raise ValueError(f"No header has the columns {options.source!r} and {options.target!r}.")
    return None


def guessed_layout(grid: Grid, options: Options) -> Layout:
    """The first two columns are the ends, after any column of row numbers."""
    n_titles = next((k for k, row in enumerate(grid.rows) if sum(map(bool, row)) > 1), None)
    if n_titles is None:
        raise ValueError("It holds no row of two fields. If it is a table, pass delimiter=.")
    if n_titles:
        warn(f"Line {grid.lines[0]} is read as a title: {grid.rows[0][0][:40]!r}.")
    first, *rest = grid.rows[n_titles : n_titles + SAMPLE]
    has_header = options.header
    if has_header is None:
        names_modes = bool(options.two_mode) and are_kinds(*map(key, first[not first[0] :][:2]))
        has_header = names_modes or _names_columns(first, rest) or _has_header(first, rest)
    body = rest[:50] if has_header else [first, *rest[:50]]
    width = max(k + 1 for row in [first, *body] for k, cell in enumerate(row) if cell)
    names: list[Any] = list(range(width))
    if has_header:
        names = column_names(first, grid.after(n_titles + 1), options)
    start = int(bool(has_header) and len(names) > 2 and not names[0])
    ends = (start, start + 1) if options.source is None else (options.source, options.target)
    if not set(ends) <= set(range(len(names))):
        raise ValueError(f"source= and target= must be names, or numbers below {len(names)}.")
    return Layout(n_titles + bool(has_header), names, ends, has_header is not None)


def column_names(header: list[str], body: Grid, options: Options) -> list[str]:
    """Add an empty name for a column without one. R gives none to its row names, which come
    first; but people forget that of the values, which come last."""
    rows = body.rows[:50]
    if not is_one_short(header, rows):
        return header
    if isinstance(options.source, int):
        return [*header, ""] if 0 in (options.source, options.target) else ["", *header]
    firsts = [row[0] for row in rows]
    is_rising = all(x.isdecimal() for x in firsts) and all(
        int(a) < int(b) for a, b in itertools.pairwise(firsts)
    )
    # Some programs quote all text, so quotes prove nothing if the next column has the same labels.
    are_nodes = not is_rising and any(row[1] != row[0] and row[1] in firsts for row in rows)
    is_quoted = body.quoted >= set(body.lines[:50]) and not are_nodes
    is_evident = is_quoted or set(firsts) <= set(header)
    if len(set(firsts)) < len(firsts) or not (is_rising or is_evident):
        raise ValueError(
            f"Line {body.lines[0]} and those below have one field more than the header. Add the "
            "missing name. For the ties, you may instead pass header=True and the columns of the "
            "ends: source=0, target=1, or source=1, target=2 after row names."
        )
    if not is_evident and all(are_numbers(row) for row in rows):
        warn(
            "The header is one name short, and the first column is read as row names. If it is "
            "the last that has no name, add one."
        )
    return ["", *header]


def is_one_short(header: list[str], rows: list[list[str]]) -> bool:
    return bool(rows) and all(len(row) == len(header) + 1 and row[-1] for row in rows)


def check_ends(grid: Grid, layout: Layout, is_guessed: bool) -> None:
    """Refuse ends where other columns could be them."""
    names, (source, target) = layout.names, layout.ends
    others = [k for k in range(len(names)) if k not in layout.ends]
    advice = "Pass the two columns of the ends as source= and target=, by name or by number from 0."
    keys = list(map(key, names))
    if is_guessed and len(names) > target + 1:
        # In 'id,friend,weight' or 'id,friend,wave', no other column is left to be an end.
        is_forced = all(WEIGHTS.fullmatch(x) or _TIMES.fullmatch(x) for x in keys[target + 1 :])
        for k in layout.ends:
            is_index = k == source and keys[k] in ("", "x") and keys[target] != "y"
            if (is_index or _NO_ENDS.fullmatch(keys[k])) and not is_forced:
                raise ValueError(f"The column {names[k]!r} may hold no nodes. {advice}")
    rows = grid.rows[layout.n_skipped : layout.n_skipped + SAMPLE]
    if grid.delimiter == SPACE and len(set(map(len, rows))) > 1:
        return  # which is an error of its own, with a line
    labels = {row[k] for row in rows for k in layout.ends if k < len(row)}
    for k in others:
        if not (is_guessed or re.fullmatch(re.escape(keys[target]) + r"\d+", keys[k])):
            continue
        cells = [row[k] for row in rows if k < len(row) and not is_blank(row[k])]
        texts = {cell for cell in cells if not is_number(cell)}
        if (
            re.fullmatch(r"\D+1 \D+2", f"{keys[target]} {keys[k]}")
            and keys[k][:-1] == keys[target][:-1]
        ):
            texts = set(cells)  # the next of a series, whose nodes may be numbers
        if 2 * len(texts) <= len(set(cells)):
            continue
        # A short adjacency list may name each neighbour once, whereas kinds of ties recur.
        is_alike = names[k] == 2 and len(texts) == len(cells) > 1
        is_alike = is_alike and set(map(_shape, texts)) <= set(map(_shape, labels))
        if is_alike or 2 * len(texts & labels) >= len(texts):
            raise ValueError(
                f"The column {names[k]!r} seems to hold nodes too. {advice} If a row lists "
                "several ties, write each in a row of its own."
            )


def _shape(label: str) -> str:
    return re.sub(r"\d+", "0", re.sub("[a-z]", "a", re.sub("[A-Z]", "A", label)))


def are_roles(first: str, second: str) -> bool:
    """Tell whether two words name the ends of ties, and not two nodes."""
    is_pair = re.fullmatch(
        r"(\w{3,}?)(at)?[eo]r(id|name)? \1(at)?e[ed](id|name)?", f"{first} {second}"
    )
    return bool(is_pair) or (first, second) in _ENDS or all(map(_ROLES.fullmatch, (first, second)))


def is_kind(name: str) -> bool:
    return bool(_KINDS.fullmatch(key(name)))


def are_kinds(*names: str) -> bool:
    """Tell whether two words name the modes, and not two nodes."""
    return len(names) == 2 and all(map(is_kind, names))


def _names_columns(first: list[str], rest: list[list[str]]) -> bool:
    """Tell a header such as 'date,caller,callee', though no column below it holds numbers."""
    keys = list(map(key, first))
    is_usual = len(keys) > 2 and any(_NO_ENDS.fullmatch(x) for x in keys[:2])
    is_usual |= (keys[0], keys[1].removesuffix("1")) in _ENDS or tuple(keys[:2]) in _ENDS
    # Unless the nodes are called user1, user2 and so on.
    stems = {re.sub(r"\d+$|(?<=...)[a-z]$", "", key(cell)) for row in rest for cell in row[:2]}
    is_usual |= are_roles(*keys[:2]) and not stems & {re.sub(r"\d+$|.$", "", x) for x in keys[:2]}
    recurs = set(first) & {cell for row in rest for cell in row if cell}
    return is_usual and not (recurs or any(map(is_number, first)))


def _has_header(first: list[str], rest: list[list[str]]) -> bool | None:
    """Return None where only the whole list can tell."""
    if not first[0] and len(first) > 2 and all(first[1:3]):
        return True
    if first[:3] in (["0", "1"], ["0", "1", "2"]) and rest and not is_number(rest[0][0]):
        return True  # pandas' own names for columns
    for k, cell in enumerate(first):
        below = [row[k] for row in rest if len(row) > k]
        if any(map(is_number, below)) and are_numbers(below) and not are_numbers([cell]):
            if k > 1:  # unless it is a tie between known nodes, with a bad value
                return not set(first[:2]) <= {cell for row in rest for cell in row[:2]}
            return not any(map(is_number, first[:2]))
    lacks_name = first[2:3] == [""] and bool(rest) and all(any(row[2:3]) for row in rest)
    return False if any(map(is_number, first)) or (len(rest) < 4 and not lacks_name) else None
