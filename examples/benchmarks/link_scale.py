"""Time and memory of the ensembles on large networks, each in a process of its own.

python examples/benchmarks/link_scale.py [folder of networks]
"""

import numpy as np
from _tools import in_own_process, load, peak_megabytes, planted, timed
from sklearn.model_selection import train_test_split

from sknetmodels import Dyads, ErdosRenyi, StackedModel, TieClassifier


def measure(model: StackedModel | TieClassifier, name: str) -> str:
    ties = planted(100_000)[0] if name == "planted" else load(name, directed=False)
    if ties is None:
        return "skipped"
    TieClassifier().fit(planted(1000)[0]).tie_table(top=1)  # compile
    train, test = train_test_split(Dyads(ties), test_size=0.2, random_state=0)
    fitting = timed(lambda: model.fit(train))[1]
    score, scoring = timed(lambda: model.score(test))
    table, listing = timed(lambda: model.tie_table(among="unobserved", top=1000))
    ends = (model.nodes_.get_indexer(table[end]) for end in ("source", "target"))
    n_found = np.count_nonzero(test.network.adjacency[tuple(ends)])
    return (
        f"fits in {fitting:.0f} s; explains {1 - score / ErdosRenyi().fit(train).score(test):.3f}, "
        f"scored in {scoring:.0f} s; the 1,000 likeliest held-out pairs take {listing:.0f} s, and "
        f"hold {n_found} ties, for {table['expected'].sum():.0f} expected; "
        f"{peak_megabytes():.0f} MB"
    )


if __name__ == "__main__":
    for kind, name in (
        (TieClassifier, "pubmed"),
        (TieClassifier, "planted"),
        (StackedModel, "pubmed"),
    ):
        found = in_own_process(measure, kind(random_state=0), name)
        print(f"{kind.__name__}, {name}: {found}", flush=True)
