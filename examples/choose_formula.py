"""Choose an ERGM's formula for the managers' friendships, by held-out dyads."""

import pandas as pd
from sklearn.model_selection import GridSearchCV

from sknetmodels import ERGM, Dyads
from sknetmodels.datasets import load_krackhardt
from sknetmodels.model_selection import one_standard_error

FORMULAS = [
    "edges",
    "edges + mutual",
    "edges + mutual + nodematch('department')",
    "edges + mutual + nodematch('department') + gwesp(0.5, fixed=TRUE)",
    "edges + mutual + nodematch('department') + sender",
]


def main() -> None:
    model = ERGM(prior_strength=1, random_state=0)
    search = GridSearchCV(model, {"terms": FORMULAS}, refit=one_standard_error, error_score="raise")
    search.fit(Dyads(load_krackhardt("friendship")))
    print(pd.Series(search.cv_results_["mean_test_score"], FORMULAS).round(4).to_string())
    print(f"\nChosen: {search.best_params_['terms']}\n")
    print(search.best_estimator_.summary().round(2))


if __name__ == "__main__":
    main()
