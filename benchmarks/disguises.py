"""Solve small models in disguise, and count contradictions and statuses: disguises.py COUNT FIRST_SEED"""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from disguised_models import disguised_case, uses_wide_tolerance

if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2])
    seeds, statuses, contradictions = range(first, first + count), Counter[str](), 0
    with ProcessPoolExecutor(2) as pool:
        for seed, (wrong, result) in zip(seeds, pool.map(disguised_case, seeds, chunksize=5)):
            statuses[result.status.value] += 1
            if uses_wide_tolerance(result):
                print(f"Seed {seed} has a note on a wide tolerance.", flush=True)
            if wrong:
                contradictions += 1
                print(f"Seed {seed}: {wrong}", flush=True)
    print(f"{contradictions} contradictions in {count} models;", dict(statuses.most_common()))
