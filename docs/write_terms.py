"""Write the table of terms in terms.md, from the terms: `python docs/write_terms.py`."""

import re
from pathlib import Path

from sknetmodels import terms
from sknetmodels.terms._parser import SPELLINGS
from sknetmodels.terms._term import TERMS

PAGE = Path(__file__).with_name("terms.md")
# The kinds of term, by the files that define them.
KINDS = {
    "Dyad-independent": "independent ends mixing mixing_matrix",
    "Dyads": "reciprocity",
    "Degrees": "degrees degree_ranges geometric_degrees",
    "Triads and shared partners": "triads partners",
    "Paths": "paths",
    "Attributes of partners": "variety",
    "Values": "values weights",
    "Made of those": "derived nonlinear",
    "Two modes": " ".join(
        f"two_mode_{x}" for x in ("ends", "degrees", "partners", "homophily", "stars")
    ),
}
# Of ergm's and ergm.count's index. Any that has since been written drops out.
WANTED = ["coincidence", "Curve", "degcrossprod", "hammingmix", "localtriangle", "Parametrize"]


def table() -> str:
    ours = {name: TERMS[name] for name in terms.__all__ if name in TERMS}
    operators = [
        "For",
        *(x for x in ours if x in ("offset", "interaction") or (x[0].isupper() and x != "CMP")),
    ]
    kind_of = {file: kind for kind, files in KINDS.items() for file in files.split()}
    rows: dict[str, list[str]] = {kind: [] for kind in KINDS} | {"Operators": operators}
    for name in ours.keys() - operators:
        rows[kind_of[ours[name].__module__.rpartition("._")[2]]].append(name.replace("1_5", "1.5"))
    rows["Older spellings"] = [name for name in SPELLINGS if "1.5" not in name]
    rows["**Still missing**"] = [name for name in WANTED if name not in ours]
    lines = (f"| {kind} | `{'`, `'.join(sorted(x, key=str.lower))}` |" for kind, x in rows.items())
    return "\n".join(["| Kind | Terms |", "|---|---|", *lines, ""])


def page() -> str:
    return re.sub(r"\| Kind \| Terms \|\n(\|.*\n)+", table(), PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
