"""Run every benchmark in this folder, each in its own process. It takes about five hours.

    python examples/benchmarks/run_all.py [folder of networks]

Each network is a sub-folder with nodes.csv and edges.csv. Absent networks and peers are skipped.
"""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    failed = []
    for script in sorted(Path(__file__).parent.glob("[!_]*.py")):
        if script.name != Path(__file__).name:
            print(f"\n## {script.stem}", flush=True)
            if subprocess.run([sys.executable, script, *sys.argv[1:]]).returncode:
                failed.append(script.name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
