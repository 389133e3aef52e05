"""Choose the number of blocks among the characters of Les Misérables, by held-out dyads."""

import pandas as pd
from sklearn.model_selection import GridSearchCV

from sknetmodels import Dyads, StochasticBlockModel
from sknetmodels.datasets import load_les_miserables
from sknetmodels.model_selection import one_standard_error


def main() -> None:
    dyads = Dyads(load_les_miserables(), weight=None)
    search = GridSearchCV(
        StochasticBlockModel(random_state=0), {"n_blocks": range(1, 13)}, refit=one_standard_error
    )
    print("Fitting 60 models. The first run also compiles, which takes some seconds.\n")
    model = search.fit(dyads).best_estimator_

    scores = pd.DataFrame(search.cv_results_)[["param_n_blocks", "mean_test_score"]]
    print("Held-out log probability per pair of characters (higher is better):")
    print(scores.round(4).to_string(index=False, header=["blocks", "score"]))
    print(f"\nChosen: {model.n_blocks_} blocks, the fewest within one standard error of the best.")
    for block in range(model.n_blocks_):
        print(f"\nBlock {block}: {', '.join(model.nodes_[model.labels_ == block])}")


if __name__ == "__main__":
    main()
