"""Choose among the variants of p1 for the friendships of Hansell's 27 pupils."""

import pandas as pd
from sklearn.model_selection import GridSearchCV

from sknetmodels import Dyads, P1Model
from sknetmodels.datasets import load_hansell
from sknetmodels.diagnostics import likelihood_ratio_test

pupils = load_hansell()
effects = {"node_effects": [None, "fixed", "random"]}
grid = [
    effects | {"reciprocity": [None, "constant", "node"]},
    effects | {"reciprocity": [None, "constant", "node", "block"], "blocks": ["sex"]},
]
search = GridSearchCV(P1Model(), grid, cv=10).fit(Dyads(pupils))

results = pd.DataFrame(search.cv_results_["params"]).fillna("-")
results["held-out score"] = search.cv_results_["mean_test_score"].round(3)
print(results.sort_values("held-out score", ascending=False).to_string(index=False))
print(f"\nChosen: {search.best_estimator_}")
print(search.best_estimator_.summary().head(10).round(2))

smaller, larger = P1Model(None, blocks="sex"), P1Model("constant", blocks="sex")
test = likelihood_ratio_test(smaller, larger, pupils, random_state=0)
print(f"\nReciprocity, beyond the sexes: statistic {test.statistic:.1f}, p = {test.p_value:.2f}")
