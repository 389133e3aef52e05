"""What importing costs, what compiling adds to a first fit, and what a second core saves.

python examples/benchmarks/startup_and_cores.py
"""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial

from _tools import in_own_process, timed
from growth import CASES, draw
from sklearn.base import clone

import sknetmodels as sn

FIRST_FITS = ["Degree-corrected", "ArcStrengthBlockModel", "P1Model", "NetworkGLM, map", "ERGM"]
PARALLEL = {
    "8 restarts": (sn.StochasticBlockModel(8, degree_corrected=True, n_init=8), 10_000),
    "2 chains of NetworkGLM": (sn.NetworkGLM(), 72),
    "2 chains of P2Model": (sn.P2Model(), 120),
}
IMPORTS = [
    "import sklearn.base, pandas, networkx",
    "import sknetmodels",
    "from sknetmodels import StochasticBlockModel",
    "from sknetmodels import *",
]


def added_to_first_fit(name: str) -> float:
    model, _, counts = CASES[name]
    fit = partial(clone(model).set_params(random_state=0).fit, draw(60, counts))
    return timed(fit)[1] - timed(fit)[1]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seconds = [timed(partial(subprocess.run, [sys.executable, "-c", x]), 7)[1] for x in IMPORTS]
    for line, took in zip(IMPORTS, seconds, strict=True):
        print(f"{line}: {took:.2f} s, {took / seconds[0]:.2f}x", flush=True)
    for name, (model, n_nodes) in PARALLEL.items():
        fits = [clone(model).set_params(n_jobs=n, random_state=0).fit for n in (1, 2)]
        for fit in fits:
            fit(draw(24, False))  # to compile, and to start the workers
        one, two = (timed(partial(fit, draw(n_nodes, False)))[1] for fit in fits)
        print(f"{name}: {one:.1f} s, and {two:.1f} s on two cores, {one / two:.2f}x", flush=True)
    for name in FIRST_FITS:
        with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
            first, later = (in_own_process(added_to_first_fit, name) for _ in range(2))
        print(f"{name}: {first:.1f} s to compile, {later:.1f} s in a later process", flush=True)
