"""Thomas and Blitzstein: one framework for binary, count, ordinal and real ties."""

import numpy as np

from sknetmodels import Network, NetworkGLM
from sknetmodels.datasets import load_eies, load_hansell, load_sampson

messages = load_eies()
logs = Network(np.log1p(messages.to_numpy()), node_data=messages.node_data.to_dict("list"))
field = "nodematch('discipline')"
for title, network, model in [
    ("Binary: friendships", load_hansell(), NetworkGLM(covariates="nodematch('sex')")),
    ("Counts: messages", messages, NetworkGLM("negative_binomial", covariates=field, method="map")),
    (
        "Ordinal: times named",
        load_sampson(),
        NetworkGLM("ordinal", covariates="nodematch('group')"),
    ),
    ("Real: log messages", logs, NetworkGLM(covariates=field)),
]:
    table = model.set_params(random_state=0).fit(network).summary()
    shared = table[~table.index.str.match(r"sender\[|receiver\[")]
    print(f"\n{title}; converged: {model.converged_}\n{shared.round(2).to_string()}")
