"""The wall time of a batch of small models, over the sum of its solves divided by the jobs.

python benchmarks/batch_overhead.py [--models 100] [--jobs 2]
"""

import argparse
import csv
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

OCTAGON = Path(sys.executable).with_name("octagon")
MODEL = """Variables x, y, n, objvar;
Integer Variables n;
Equations cost, area, ring;
cost.. objvar =E= {0:.3f}*x + {1:.3f}*y + n + sin(3*x);
area.. x*y + 0.5*n =G= {2:.3f};
ring.. sqr(x) + sqr(y) =G= {3:.3f};
x.lo = 0.1; x.up = 5; y.lo = 0.1; y.up = 5; n.lo = 0; n.up = 4;
Model m / all /;
Solve m using MINLP minimizing objvar;
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=2)
    args, rng = parser.parse_args(), random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        for k in range(args.models):
            Path(folder, f"m{k}.gms").write_text(MODEL.format(*(rng.uniform(1, 4) for _ in range(4))))
        subprocess.run([OCTAGON, "solve", "m0.gms", "--quiet"], cwd=folder, check=True)  # compiles the kernels
        began = time.monotonic()
        command = [OCTAGON, "batch", ".", "--out", "results.csv", "--jobs", str(args.jobs), "--quiet"]
        subprocess.run(command, cwd=folder, check=True)
        wall = time.monotonic() - began
        with Path(folder, "results.csv").open() as file:
            solves = sum(float(row["time"]) for row in csv.DictReader(file))
    print(f"{args.models} models, {args.jobs} jobs: wall {wall:.1f} s, solves {solves:.1f} s")
    print(f"wall over (solves / jobs): {wall * args.jobs / solves:.3f}")


if __name__ == "__main__":
    main()
