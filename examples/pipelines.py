"""Network models in pipelines: as the last step, and as features for a classifier."""

from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline

from sknetmodels import Dyads, StochasticBlockModel
from sknetmodels.datasets import load_eies, load_karate_club
from sknetmodels.model_selection import one_standard_error
from sknetmodels.preprocessing import Binarize, Symmetrize

# Which researchers wrote often to each other? Folds hold out pairs of them.
steps = [
    ("both_ways", Symmetrize("min")),
    ("often", Binarize(threshold=10)),
    ("blocks", StochasticBlockModel(n_init=1, random_state=0)),
]
search = GridSearchCV(Pipeline(steps), {"blocks__n_blocks": range(1, 6)}, refit=one_standard_error)
print(f"Chosen: {search.fit(Dyads(load_eies())).best_params_}")
print(search.best_estimator_["blocks"].block_matrix_.round(2))

# Which club does a member join? Folds hold out members, who are placed by their own ties.
club = load_karate_club()
blocks = StochasticBlockModel(degree_corrected=True, prior_strength="auto", random_state=0)
classifier = make_pipeline(Binarize(), blocks, LogisticRegression())
folds = StratifiedKFold(10, shuffle=True, random_state=0)
accuracy = cross_val_score(classifier, club, club.node_data["club"], cv=folds).mean()
print(f"\nHeld-out members placed in the right club: {accuracy:.0%}")
