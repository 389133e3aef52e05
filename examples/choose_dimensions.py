"""Choose the dimension of a latent space for Sampson's monks, then sample and cluster it."""

import pandas as pd
from sklearn.model_selection import GridSearchCV

from sknetmodels import Dyads, LatentSpaceModel, Network
from sknetmodels.datasets import load_sampson

monks = Network(load_sampson(), weight=None)
quick = LatentSpaceModel(method="map", random_state=0)
search = GridSearchCV(quick, {"n_dimensions": [0, 1, 2, 3, 4]}).fit(Dyads(monks))
print(pd.DataFrame(search.cv_results_)[["param_n_dimensions", "mean_test_score"]].round(3))
print(f"\nChosen: {search.best_params_}")

model = LatentSpaceModel(**search.best_params_, n_blocks=3, random_state=0).fit(monks)
print(f"\n{model.summary().round(2)}")
print(f"\n{pd.crosstab(monks.node_data['group'], model.labels_, colnames=['cluster'])}")
