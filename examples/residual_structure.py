"""Choi, Wolfe and Airoldi: is there structure in a school beyond its covariates and degrees?

Their schools are not public. In this simulated one, pupils also belong to circles that no
covariate records. The last step chooses a count of blocks for a real class.
"""

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV

from sknetmodels import CovariateBlockModel, Dyads, Network, P1Model
from sknetmodels.datasets import load_hansell
from sknetmodels.diagnostics import likelihood_ratio_test, residual_structure

TERMS = {"sex": "nodematch('sex')", "race": "nodematch('race')", "grade": "absdiff('grade')"}


def simulate_school(size: int, rng: np.random.Generator) -> tuple[Network, np.ndarray]:
    sex, race, circle = (rng.integers(n_levels, size=size) for n_levels in (2, 3, 3))
    grade, sociability = rng.integers(7, 13, size), rng.normal(0, 0.4, size)
    logits = -5 + np.add.outer(sociability, sociability) - abs(np.subtract.outer(grade, grade))
    for effect, values in ((0.4, sex), (0.7, race), (2.8, circle)):
        logits += effect * np.equal.outer(values, values)
    ties = np.triu(rng.random((size, size)) < expit(logits), 1)
    return Network(ties | ties.T, node_data={"sex": sex, "race": race, "grade": grade}), circle


school, circles = simulate_school(400, np.random.default_rng(0))
formula = " + ".join(TERMS.values())
print(f"{school.shape[0]} pupils, {school.n_ties} friendships\n\nAnalysis of deviance:")
logistic = P1Model(node_effects=None, covariates=formula, prior_strength=0)
for name in TERMS:
    others = " + ".join(term for other, term in TERMS.items() if other != name)
    smaller = P1Model(node_effects=None, covariates=others, prior_strength=0)
    test = likelihood_ratio_test(smaller, logistic, school, method="chi2")
    print(f"  without {name:5}: {test.statistic:6.0f}, p = {test.p_value:.1g}")

# The bound holds for any partition, so the search may use the degrees, which the baseline may not.
baseline = P1Model(covariates=formula).fit(school)
category = np.digitize(school.adjacency.sum(axis=1), [4, 8])
with_degrees = Network(school, node_data=school.node_data.assign(category=category))
richer = "nodematch('sex') + nodemix('race') + absdiffcat('grade') + nodefactor('category')"
counts = [2, 3, 4]
print("\nblocks  divergence  bound  exceeded  agreement with the circles")
results = {}
for n_blocks in counts:
    search = CovariateBlockModel(n_blocks, covariates=richer, node_effects=None, random_state=0)
    labels = search.fit_predict(with_degrees)
    found = results[n_blocks] = residual_structure(school, labels, baseline, n_tests=len(counts))
    print(
        f"{n_blocks:6} {found.divergence:11.0f} {found.bound:6.0f} {found.exceeded!s:>9}"
        f"{adjusted_rand_score(circles, labels):6.2f}"
    )
print(f"\nThree blocks:\n{results[3].blocks.round(3)}\n\n{results[3].alignment.round(2)}")

model = CovariateBlockModel(covariates=TERMS["sex"], n_init=1, random_state=0)
search = GridSearchCV(model, {"n_blocks": [1, 2, 3]}).fit(Dyads(load_hansell()))
scores = pd.Series(search.cv_results_["mean_test_score"], [1, 2, 3]).round(3).to_dict()
print(f"\nHansell's class, beyond sex and degrees: {scores}\nChosen: {search.best_params_}")
