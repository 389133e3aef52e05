"""Airoldi's mixed memberships: which characters of Les Misérables move in several circles?"""

import pandas as pd
from sklearn.model_selection import GridSearchCV

from sknetmodels import Dyads, MixedMembershipBlockModel
from sknetmodels.datasets import load_les_miserables
from sknetmodels.model_selection import one_standard_error

model = MixedMembershipBlockModel(n_init=1, random_state=0)
search = GridSearchCV(model, {"n_blocks": [1, 2, 4, 6, 8]}, refit=one_standard_error)
model = search.fit(Dyads(load_les_miserables(), weight=None)).best_estimator_
print(pd.DataFrame(search.cv_results_)[["param_n_blocks", "mean_test_score"]].round(3))
print(f"\nChosen: {model.n_blocks_} blocks, with tie probabilities\n{model.block_matrix_.round(2)}")

shares = pd.DataFrame(model.memberships_, index=model.nodes_)
print(f"\nThe most mixed characters:\n{shares.loc[shares.max(axis=1).nsmallest(6).index].round(2)}")
