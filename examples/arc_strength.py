"""Sadinle: the strength of arcs, among researchers who sent each other electronic messages."""

from sklearn.model_selection import GridSearchCV

from sknetmodels import ArcStrengthBlockModel, Dyads, Network, QuasiIndependence
from sknetmodels.datasets import load_eies
from sknetmodels.model_selection import one_standard_error

messages = load_eies()
independent = QuasiIndependence(prior_strength=0).fit(messages)
print(
    f"Activity alone leaves a deviance of {independent.deviance_:.0f} on "
    f"{independent.degrees_of_freedom_} degrees of freedom."
)

field = messages.node_data["discipline"].where(lambda x: x == "sociology", "other")
known = ArcStrengthBlockModel(blocks="field").fit(Network(messages, node_data={"field": field}))
print(f"\nKnown blocks {known.block_names_}:\n{known.summary().round(2)}")
print(f"\nInteraction ratios:\n{known.interaction_ratios().round(2)}")
print(f"\nDiscounted for asymmetry:\n{known.interaction_ratios(discounted=True).round(2)}")
print(f"\nBlock-odds ratio:\n{known.block_odds_ratios().round(2).to_string()}")
print(f"\nVariance of relative arc strength:\n{known.strength_variance_.round(1)}")

latent = ArcStrengthBlockModel(n_init=1, random_state=0)
search = GridSearchCV(latent, {"n_blocks": [1, 2, 3]}, cv=3, refit=one_standard_error)
model = search.fit(Dyads(messages)).best_estimator_
print(
    f"\nHeld-out scores of 1 to 3 latent blocks: {search.cv_results_['mean_test_score'].round(2)}"
)
print(f"Chosen: {model.n_blocks_} blocks, with mean counts\n{model.block_matrix_.round(1)}")
print(f"\nThe strongest arcs:\n{model.arc_strength().stack().nlargest(5).round(1).to_string()}")
