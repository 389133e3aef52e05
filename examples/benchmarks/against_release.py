"""Default fits beside the first release's, in CPU seconds on one thread, compilation apart.

    python examples/benchmarks/against_release.py [folder of networks [case ...]]

The release is taken from git's history. Each fit runs in its own process, ours and the release's by
turns. The merit is a sampler's smallest effective size, an optimiser's objective, or an ERGM's
standard error over its Monte Carlo error. Higher is better, as it is of the held-out score.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from _default_fits import CASES

RELEASE, N_SEEDS = "97261ca", 3
PATIENCE = 120  # seconds of the release's, after which a case gets no further seed
HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def run(package: Path | str, data: str, case: str, seed: int) -> dict[str, Any]:
    command = [sys.executable, HERE / "_default_fits.py", data, case, str(seed)]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(package)})
    return json.loads(output)


def compare(release: str, data: str, case: str) -> None:
    runs: list[list[dict[str, Any]]] = []
    while len(runs) < N_SEEDS and sum(old["seconds"] for old, _ in runs) < PATIENCE:
        runs.append([run(package, data, case, seed=len(runs)) for package in (release, ROOT)])
    ratios = [old["seconds"] / new["seconds"] for old, new in runs]
    print(f"{case}: {np.median(ratios):.1f}x ({min(ratios):.1f} to {max(ratios):.1f})")
    for name, results in zip(("release", "now"), zip(*runs, strict=True), strict=True):
        print(f"  {name}:", {key: [result[key] for result in results] for key in results[0]})
    sys.stdout.flush()


if __name__ == "__main__":
    data, *cases = sys.argv[1:] or ["../shared/data"]
    if not Path(data).is_dir():
        print(f"Skipped: {data} is no folder")
        sys.exit()
    with tempfile.TemporaryDirectory() as release:
        archive = f"{release}/release.zip"
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, release)
        for case in cases or [*CASES, "leaderboard"]:
            compare(release, data, case)
