"""Nearly any text parses as an edge list. These are the signs that a cell or a row is no tie."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._utils import Array, warn
from .._shared import Grid, Listing, is_error, key
from ._layouts import SAMPLE, Layout, are_roles

_NOBODY = ["NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "none", "<NA>", ".", "?", "-"]
CODES = ["-1", "-9", "-99", "-999", "-9999"]
_FOOTNOTE = re.compile(r"[*\[(]|(total|sum|end|notes?|sources?)$|.*(: |:$| = )", re.IGNORECASE)


def check_empty_ends(body: Grid, layout: Layout, ends: Array, values: Array | None) -> None:
    """An ego with an empty alter named nobody. Any other row that lacks a node is a fault."""
    is_short = ends[:, 1] == ""
    if not (is_short.any() or (ends[:, 0] == "").any()):
        return
    full = set(ends[~is_short].ravel())
    are_numbered = bool(full) and all(label.isdecimal() for label in full)
    most_spaces = max((label.count(" ") for label in full), default=0)
    last = max(np.flatnonzero(~is_short), default=len(ends))
    for k in np.flatnonzero(is_short | (ends[:, 0] == "")):
        ego = ends[k, 0]
        is_apart = k > last and body.lines[k] > body.lines[k - 1] + 1
        is_unlike = ego.count(" ") > most_spaces + 1 or (are_numbered and not ego.isdecimal())
        is_note = ego not in full and (is_apart or is_unlike or _FOOTNOTE.match(ego))
        is_cut = body.delimiter and len(body.rows[k]) <= layout.ends[1]
        has_value = values is not None and np.nan_to_num(values[k]) != 0
        if not ego or is_note or is_cut or has_value:
            raise ValueError(
                f"Line {body.lines[k]} lacks a node. Remove it if it is no tie, and list isolates "
                "in a file of nodes=."
            )


def check_missing_egos(body: Grid, layout: Layout, egos: Array) -> None:
    """R puts quotes around every label, and none around NA."""
    if layout.ends[0] == 0 and body.quoted:
        bare = [k for k, line in enumerate(body.lines) if line not in body.quoted]
        if 0 < 2 * len(bare) < len(egos) and (egos[bare] == "NA").all():
            raise ValueError(
                f"Line {body.lines[bare[0]]} lacks a node: it starts with NA, and the labels are "
                "in quotes. Remove it."
            )


def whole_alters(ends: Array) -> Array:
    """pandas writes a column of whole numbers with gaps as 1.0, 2.0 and so on."""
    egos, alters = ends.T
    is_float = all(re.fullmatch(r"(\d+\.0)?|NA|NaN|nan", x) for x in alters)
    if not is_float or all(x.endswith(".0") for x in alters) or not all(map(str.isdecimal, egos)):
        return ends
    return np.c_[egos, np.array([x.removesuffix(".0") for x in alters], dtype=object)]


def without_labels(listing: Listing, is_dropped: Array) -> Listing:
    """Remove some nodes, and the rows that name them."""
    rest = listing.among(~(is_dropped[listing.rows] | is_dropped[listing.columns]))
    places = np.cumsum(~is_dropped) - 1
    labels = listing.labels[~is_dropped]
    if modes := listing.two_modes:
        rest.two_modes = modes._replace(is_second=modes.is_second[~is_dropped])
    return replace(rest, labels=labels, rows=places[rest.rows], columns=places[rest.columns])


def nobodies(listing: Listing) -> Array:
    """Tell which labels stand for no node. NA does if it never sends, unless it is Namibia."""
    labels = listing.labels
    if not listing.is_table or labels.dtype.kind == "i":
        return np.zeros(len(labels), bool)
    is_blank = np.asarray(labels.isin(_NOBODY))
    others = labels[~is_blank][:SAMPLE].tolist()
    if not is_blank.any() or all(re.fullmatch("[A-Z]{2}", label) for label in others):
        return is_blank & (labels != "NA")
    are_numbered = len(others) > 2 and all(label.isdecimal() for label in others)
    for k in np.flatnonzero(is_blank):
        is_blank[k] = are_numbered or not (listing.rows == k).any()
    return is_blank


def warn_of_nobodies(listing: Listing, is_nobody: Array, has_nodes: bool) -> None:
    if listing.is_table and listing.labels.dtype.kind != "i" and not has_nodes:
        for k in np.flatnonzero(listing.labels.isin(_NOBODY) & ~is_nobody):
            if not (listing.columns == k).any():
                label = listing.labels[k]
                warn(f"{label!r} is read as a node. If it is a missing sender, remove its rows.")
    for k in np.flatnonzero(is_nobody):
        n_rows = np.count_nonzero((listing.rows == k) | (listing.columns == k))
        warn(
            f"{listing.labels[k]!r} is read as nobody, so its {n_rows} row(s) give no tie. If it "
            "is a node, list it in nodes=."
        )


def check_errors(labels: pd.Index) -> None:
    if labels.dtype.kind not in "iu":
        for label in labels.tolist():
            if isinstance(label, str) and label.startswith(("#", "Err:")) and is_error(label):
                raise ValueError(
                    f"A node is called {label}, which is a spreadsheet's error and no label. Mend "
                    "the formula, or remove those rows."
                )


def check_first_row(listing: Listing, body: Grid, is_sure: bool) -> None:
    """A header's words occur nowhere else, whereas most labels do."""
    ends = (listing.rows, listing.columns)
    if any(np.count_nonzero(side == end[0]) != (side is end) for end in ends for side in ends):
        return
    counts = np.bincount(np.concatenate(ends))
    first, *rest = body.rows[:26]
    others = "".join(cell for row in rest for cell in row[:2])
    unlike = "".join(first[:2]).islower() != others.islower()
    doubt = f"Line {body.lines[0]}, {first}, may be a header or a tie"
    if not is_sure and (unlike or counts[counts > 1].sum() > 0.7 * (counts.sum() - 2)):
        raise ValueError(f"{doubt}. Pass header=True or header=False.")
    are_apart = counts[listing.rows[1:]] + counts[listing.columns[1:]] == 2
    are_serial = all(re.search(r"\d", cell) for cell in (first[0], others))  # user1, user2
    if len(rest) > 1 and are_apart.mean() < 0.5 and not (are_serial or first[0].startswith("#")):
        warn(f"{doubt}, and is read as a tie. Pass header=True or header=False.")


def check_marked_rows(listing: Listing) -> None:
    """'#1 2' is a tie of a hashtag, or one that was commented out."""
    labels = listing.labels
    if labels.dtype.kind == "i":
        return
    marked = np.flatnonzero([label[0] in "#%" for label in labels.tolist()])
    if len(marked) and not np.isin(listing.columns, marked).any():
        rests = pd.Index([label[1:] for label in labels[marked]])
        if (doubtful := rests.isin(labels)).any():
            warn(
                f"{labels[marked[doubtful][0]]!r} is read as a node. If its row is a comment, "
                "start it with '# '."
            )


def check_odd_rows(listing: Listing) -> None:
    """Find the headings and node lists of another format, a second header, or a footer."""
    labels, rows, columns = listing.labels, listing.rows, listing.columns
    if labels.dtype.kind == "i" or not len(rows):
        return
    advice = "Remove what is no tie, or pass format='edgelist' if every row is one."
    if len(rows) > 1 and all(label.endswith(":") for label in labels[rows[:SAMPLE]]):
        raise ValueError(f"Its rows start with a colon, as in an adjacency list. {advice}")
    counts = np.bincount(np.concatenate([rows, columns]), minlength=len(labels))
    texts, last = labels.tolist(), rows[-1]
    if key(texts[last]) in ("total", "sum", "grandtotal") and counts[last] == 1 + (
        columns[-1] == last
    ):
        raise ValueError(f"Its last row, {texts[last]!r}, looks like a total. {advice}")
    is_number = np.fromiter(map(str.isdecimal, texts), bool, len(texts))
    is_word = np.zeros(len(labels), bool)
    if 2 * counts[is_number].sum() > counts.sum():
        is_word[~is_number] = [
            not (x in _NOBODY or re.search(r"\d", x)) for x in labels[~is_number]
        ]
    is_word &= counts == 1
    for k in np.flatnonzero((counts[rows] == 1) & (counts[columns] == 1)):
        pair = [texts[rows[k]], texts[columns[k]]]
        is_heading = any(re.match(r"\*[a-z]+$|\[[a-z]+\]$|[-=_]{3}|\w+>", x, re.I) for x in pair)
        is_header = k > 0 and are_roles(key(pair[0]), key(pair[1]))
        if is_heading or is_header or (is_word[rows[k]] and is_word[columns[k]]):
            raise ValueError(f"The row {pair} does not look like the other ties. {advice}")
    if is_word.any() and (is_number[rows].all() or is_word.sum() == 1) and is_number[columns].any():
        word = texts[int(np.argmax(is_word))]
        warn(f"The nodes are numbers, but {word!r} is read as one too. {advice}")
    is_code = np.asarray(labels.isin(CODES))
    if is_code.any() and (is_code | is_number).all() and not is_code[rows].any():
        warn(f"{labels[is_code][0]} is read as a node. If it is a code for nobody, write NA.")


def with_plain_spaces(listing: Listing) -> Listing:
    """A label is one node whether it was typed with a space or with a non-breaking one."""
    if listing.labels.dtype.kind == "i" or "\xa0" not in "".join(texts := listing.labels.tolist()):
        return listing
    codes, _ = pd.factorize(np.array([x.replace("\xa0", " ") for x in texts], dtype=object))
    labels = listing.labels[np.unique(codes, return_index=True)[1]]
    return replace(listing, labels=labels, rows=codes[listing.rows], columns=codes[listing.columns])
