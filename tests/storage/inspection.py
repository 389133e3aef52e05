"""What an object does, and what its pickle holds."""

import io
import pickle
import warnings
from pathlib import Path

import numpy as np

from sknetmodels import Dyads, Network
from sknetmodels._persistence._foreign import BUILDERS
from sknetmodels._persistence._format import TAG, VERSION, current_version, records
from sknetmodels.base import NetworkModel

FOLDER = Path(__file__).parent
CURRENT = FOLDER / f"format_{current_version()}.pickle.xz"

_NUMPY = {("numpy", "ndarray"), ("numpy", "dtype")}
_NUMPY |= {(f"numpy.{core}.multiarray", "_reconstruct") for core in ("core", "_core")}


def behaviour(thing):
    """Return what users get from an object, as arrays by name."""
    if isinstance(thing, Dyads):
        return {"rounds": np.array(thing.rounds), **behaviour(thing.network)}
    if not hasattr(thing, "fit"):
        labels = {"nodes": thing.nodes, "attributes": thing.node_data.columns}
        results = {name: np.array([str(x) for x in index]) for name, index in labels.items()}
        results["gaps"] = thing.node_data.isna().to_numpy(dtype=float)
        return {"ties": thing.to_numpy(), **results, **thing.dyad_data}
    network = thing.network_
    if not isinstance(thing, NetworkModel):
        return behaviour(thing.transform(network))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Beside latent terms|The blocks are uncertain")
        summary = thing.summary()
    results = {
        "predict_ties": thing.predict_ties(),
        "score": np.array(thing.score(network)),
        "summary": summary[["estimate", "std_error", "lower", "upper"]].to_numpy(),
        "parameters": np.array(summary.index, dtype=str),
        "sample": Network(thing.sample(random_state=0), directed=network.directed).to_numpy(),
    }
    if hasattr(thing, "transform"):
        results["transform"] = thing.transform(network)
    return results


class MeanDifference:
    """A user's classifier, whose pickle depends on no version of scikit-learn."""

    def get_params(self, deep=True):
        return {}

    def set_params(self):
        return self

    def fit(self, X, y):
        self.slopes = (X[y == 1].mean() - X[y == 0].mean()).to_numpy().copy()
        return self

    def predict(self, X):
        return X.to_numpy() @ self.slopes


class _Unbuilt:
    def __init__(self, kind, version):
        pass

    def __setstate__(self, state):
        self.state = state


class PlainUnpickler(pickle.Unpickler):
    """Refuses every name but NumPy's arrays and our public one, and rebuilds nothing of ours."""

    def __init__(self, data):
        super().__init__(io.BytesIO(data))
        self.objects = []

    def find_class(self, module, name):
        if (module, name) == ("sknetmodels.network.storage", "blank"):
            return self._blank
        if (module, name) in {*_NUMPY, ("builtins", "slice"), (__name__, "MeanDifference")}:
            return super().find_class(module, name)
        raise pickle.UnpicklingError(f"The pickle names {module}.{name}.")

    def _blank(self, kind, version):
        self.objects.append(_Unbuilt(kind, version))
        return self.objects[-1]


def layout(data):
    """Return the tag and the field names of each record of our own in a pickle."""
    unpickler = PlainUnpickler(data)
    unpickler.load()
    return {
        (record[TAG], *sorted(record.keys() - {TAG, VERSION}))
        for stored in unpickler.objects
        for record in records(stored.state)
        if record[TAG] not in BUILDERS  # these depend on the versions of pandas and NumPy
    }
