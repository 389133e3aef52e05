"""Geng and Nowicki: who names the same friends, and who is named by the same pupils?"""

from sklearn.model_selection import GridSearchCV

from sknetmodels import Dyads, ReceiverBlockModel, SenderBlockModel
from sknetmodels.datasets import load_hansell

pupils = load_hansell()
for kind in (SenderBlockModel, ReceiverBlockModel):
    search = GridSearchCV(kind(random_state=0), {"n_blocks": [1, 2, 3, 4]}).fit(Dyads(pupils))
    print(f"\n{kind.__name__}\nblocks  held-out score  log-likelihood     AIC     BIC")
    for n_blocks, score in enumerate(search.cv_results_["mean_test_score"], start=1):
        fit = kind(n_blocks, prior_strength=0, random_state=0).fit(pupils)
        criteria = f"{fit.log_likelihood():15.1f} {fit.aic():7.1f} {fit.bic():7.1f}"
        print(f"{n_blocks:6} {score:15.3f} {criteria}")

    model = search.best_estimator_
    print(f"Chosen: {model.n_blocks_} blocks")
    for _, members in pupils.node_data.groupby(model.labels_):
        print(f"  {members.index.tolist()}: {members['sex'].value_counts().to_dict()}")
    print(f"Densities between the blocks:\n{model.block_matrix_.round(2)}")
