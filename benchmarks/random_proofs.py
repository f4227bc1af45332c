"""How many random small models over all operators end proven in 2 s: random_proofs.py COUNT FIRST_SEED"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import casadi  # noqa: F401  (loaded once here, and not by every search)
from random_models import solved_case

if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2])
    seeds = range(first, first + count)
    with ProcessPoolExecutor(2) as pool:
        cases = dict(zip(seeds, pool.map(solved_case, seeds, chunksize=10)))
    print("Contradictions:", {seed: wrong for seed, (wrong, _) in cases.items() if wrong})
    bounded = {seed: proven for seed, (_, proven) in cases.items() if proven is not None}
    print(f"Proven: {sum(bounded.values())} of {len(bounded)} bounded models")
    print("Open:", [seed for seed, proven in bounded.items() if not proven])
