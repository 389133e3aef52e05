"""The stack beside a baseline of gradient boosting, on the baseline's own splits.

    python examples/benchmarks/link_prediction.py [folder of networks] [network ...]

The baseline is ``baselines/boosting.py``, beside that folder. Networks are made undirected and
binary. Of a panel, the first wave is used. Each figure is a mean over the splits.
"""

import importlib
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sklearn
from _tools import timed
from sklearn.metrics import average_precision_score, roc_auc_score

from sknetmodels import Network, StackedModel, TieClassifier

DATA = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
NETWORKS = ["florentine/marriage", "sampson", "krackhardt/advice", "krackhardt/friendship"]
NETWORKS += ["knecht/1", "hansell", "sheep", "davis", "dutch_college", "eies", "karate"]
NETWORKS += ["fungus_tree", "lazega_law/advice", "lazega_law/friendship", "memmott", "football"]
NETWORKS += ["ir90s/conflicts", "ir90s/exports", "alliances/1", "enron", "faux_mesa_high"]
NETWORKS += ["fungus_tree_two_mode", "addhealth_c9", "school_clubs/1", "email_eu_core"]
NETWORKS += ["households", "faux_magnolia_high", "polblogs", "cora"]
N_SPLITS, MOST_SMALL = (5, 3, 2), (60, 300)  # fewer on larger networks


def on_split(baseline: Any, name: str, seed: int) -> dict[str, float]:
    folder, _, relation = name.partition("/")
    ties = baseline.load(folder, f"edges{'_' * bool(relation)}{relation}.csv")
    nodes = pd.read_csv(DATA / folder / "nodes.csv")
    modes = nodes["mode"].to_numpy() if "mode" in nodes else np.arange(len(ties))
    # Pairs within a mode are kept from the baseline's training and from both scores.
    is_pair, held_out = modes[:, None] != modes, baseline.split(len(ties), seed)
    hidden, pairs = held_out | ~is_pair, np.argwhere(np.triu(held_out & is_pair))
    seen = np.where(held_out & is_pair, np.nan, ties)
    train = (
        Network(seen, node_data=nodes[["mode"]], two_mode="mode")
        if "mode" in nodes
        else Network(seen)
    )
    predicted, seconds = timed(partial(baseline.predict, ties, hidden, seed))
    predictions = {"boosting": predicted[is_pair[np.triu(hidden)]]}
    stack, own_seconds = timed(lambda: StackedModel(random_state=seed).fit(train))
    models = {"classifier": TieClassifier(random_state=seed).fit(train), "stack": stack}
    models |= {f"member {key}": member for key, member in stack.named_estimators_.items()}
    predictions |= {key: model.predict_ties(pairs=pairs) for key, model in models.items()}

    y, density = ties[tuple(pairs.T)], train.n_ties / train.n_observed

    def loss(p: Any) -> float:
        return float(-np.log(np.clip(np.where(y == 1, p, 1 - p), 1e-12, 1)).mean())

    found = {key: 1 - loss(p) / loss(density) for key, p in predictions.items()}
    for title, metric in ("AUC", roc_auc_score), ("AP", average_precision_score):
        found |= {f"{title} {key}": metric(y, predictions[key]) for key in ("boosting", "stack")}
    return found | {"nodes": len(ties), "seconds boosting": seconds, "seconds stack": own_seconds}


def on_network(baseline: Any, name: str) -> pd.Series:
    first = on_split(baseline, name, 0)
    seeds = range(1, N_SPLITS[np.searchsorted(MOST_SMALL, first["nodes"])])
    means = pd.DataFrame([first, *(on_split(baseline, name, seed) for seed in seeds)]).mean()
    of_members = means.filter(like="member ")
    return pd.concat([means.drop(of_members.index), pd.Series({"best member": of_members.max()})])


def line(name: str, row: pd.Series) -> str:
    cells = [f"{row[key]:.3f}" for key in ("boosting", "best member", "classifier", "stack")]
    for title, digits in ("AUC", 3), ("AP", 3), ("seconds", 0):
        cells.append(
            ", ".join(f"{row[f'{title} {key}']:.{digits}f}" for key in ("boosting", "stack"))
        )
    return f"| {name} | {row['nodes']:,.0f} | {' | '.join(cells)} |"


def main() -> None:
    if not (DATA.parent / "baselines" / "boosting.py").exists():
        sys.exit(f"The baseline is not beside {DATA}.")
    sys.path.append(str(DATA.parent / "baselines"))
    baseline, rows = importlib.import_module("boosting"), []
    on_split(baseline, "karate", 0)  # compile
    print(f"With scikit-learn {sklearn.__version__}:")
    for name in sys.argv[2:] or NETWORKS:
        rows.append(on_network(baseline, name))
        print(line(name, rows[-1]), flush=True)
    print(line("Mean", pd.DataFrame(rows).mean()))


if __name__ == "__main__":
    main()
