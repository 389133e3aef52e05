"""From raw counts to a ranked, checked and drawn model: who writes often to whom?

python examples/leaderboard.py [folder for the figures]
"""

import sys
from pathlib import Path

from matplotlib import pyplot as plt
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import sknetmodels as sn
from sknetmodels import plotting
from sknetmodels.datasets import load_eies
from sknetmodels.diagnostics import goodness_of_fit
from sknetmodels.model_selection import compare_models, one_standard_error
from sknetmodels.preprocessing import Binarize, ImputeNodeData

network = make_pipeline(ImputeNodeData(), Binarize(threshold=10)).fit_transform(load_eies())
field, seeded = "nodematch('discipline')", {"random_state": 0}
pooled = {"prior_strength": "auto", **seeded}
blocks = sn.StochasticBlockModel(reciprocity="block", n_init=1, **seeded)
models = {
    "Erdős–Rényi": sn.ErdosRenyi(),
    "blocks": GridSearchCV(blocks, {"n_blocks": range(1, 6)}, cv=3, refit=one_standard_error),
    "degree-corrected blocks": sn.StochasticBlockModel("auto", degree_corrected=True, **pooled),
    "nested blocks": sn.NestedBlockModel(method="map", **seeded),
    "sender blocks": sn.SenderBlockModel(**pooled),
    "receiver blocks": sn.ReceiverBlockModel(**pooled),
    "covariate blocks": sn.CovariateBlockModel(covariates=field, n_init=1, **pooled),
    "mixed membership": sn.MixedMembershipBlockModel(n_init=1, **seeded),
    "p1": sn.P1Model(covariates=field),
    "p2": sn.P2Model(field, effective_size=100, **seeded),
    "GLM": sn.NetworkGLM(covariates=field, method="map", **seeded),
    "latent space": sn.LatentSpaceModel(method="map", **seeded),
    "latent factors": sn.LatentFactorModel(1, method="map", **seeded),
    "ERGM": sn.ERGM(f"edges + mutual + {field}"),
}
table = compare_models(models, network, verbose=sys.stderr.isatty())
print(table.round(3).to_string())

winner = models[table.index[0]].fit(sn.Dyads(network))
check = goodness_of_fit(winner, **seeded)
print(f"\nBest: {table.index[0]}. Does it reproduce the network?")
print(check["joint_p_value"].groupby("statistic", sort=False).first().round(2).to_string())

search = models["blocks"].fit(sn.Dyads(network))
figures = {
    "leaderboard": plotting.plot_leaderboard(table),
    "goodness_of_fit": plotting.plot_goodness_of_fit(check)[0],
    "coefficients": plotting.plot_coefficients(winner),
    "selection": plotting.plot_selection(search),
    "adjacency": plotting.plot_adjacency(search),
    "block_matrix": plotting.plot_block_matrix(search),
    "network": plotting.plot_network(models["latent space"].fit(network), "discipline"),
    "traces": plotting.plot_traces(models["p2"].fit(network))[0],
}
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "figures")
folder.mkdir(parents=True, exist_ok=True)
for name, ax in figures.items():
    ax.figure.savefig(folder / f"{name}.png", dpi=120)
    plt.close(ax.figure)
print(f"\nSaved {len(figures)} figures in {folder}")
