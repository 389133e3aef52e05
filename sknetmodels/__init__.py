"""Statistical network models as scikit-learn estimators."""

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "ERGM",
    "ArcStrengthBlockModel",
    "CovariateBlockModel",
    "Dyads",
    "ErdosRenyi",
    "LatentFactorModel",
    "LatentSpaceModel",
    "MixedMembershipBlockModel",
    "NestedBlockModel",
    "Network",
    "NetworkGLM",
    "P1Model",
    "P2Model",
    "QuasiIndependence",
    "ReceiverBlockModel",
    "SenderBlockModel",
    "StackedModel",
    "StochasticBlockModel",
    "TieClassifier",
    "ValuedERGM",
    "read_network",
]

if TYPE_CHECKING:
    from .blockmodels import (
        ArcStrengthBlockModel,
        CovariateBlockModel,
        MixedMembershipBlockModel,
        NestedBlockModel,
        ReceiverBlockModel,
        SenderBlockModel,
        StochasticBlockModel,
    )
    from .dyadic import ErdosRenyi, P1Model, P2Model, QuasiIndependence
    from .ensemble import StackedModel, TieClassifier
    from .ergm import ERGM, ValuedERGM
    from .hierarchical import LatentFactorModel, LatentSpaceModel, NetworkGLM
    from .io import read_network
    from .network import Dyads, Network
else:
    # A subpackage is imported when one of its names is first asked for.
    _HOMES = {
        name: home
        for home, names in {
            "blockmodels": [name for name in __all__ if name.endswith("BlockModel")],
            "dyadic": ["ErdosRenyi", "P1Model", "P2Model", "QuasiIndependence"],
            "ensemble": ["StackedModel", "TieClassifier"],
            "ergm": ["ERGM", "ValuedERGM"],
            "hierarchical": ["LatentFactorModel", "LatentSpaceModel", "NetworkGLM"],
            "io": ["read_network"],
            "network": ["Dyads", "Network"],
        }.items()
        for name in names
    }

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, *(module.name for module in iter_modules(__path__))})

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
            return globals()[name]
        if name in __dir__():
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
