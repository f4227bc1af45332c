"""Compare `minimize` with SciPy's global optimisers on simulations that take microseconds, at equal time: cheap.py

Each of SciPy's runs with its defaults, and octagon then gets as many seconds as that took. Every minimum is 0.
"""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import differential_evolution, dual_annealing

from octagon_cli import minimize

Point = Sequence[float]
FUNCTIONS: dict[str, Callable[[Point], float]] = {
    "Rastrigin": lambda x: sum(10 + v * v - 10 * math.cos(2 * math.pi * v) for v in x),
    "Ackley": lambda x: (
        20
        + math.e
        - 20 * math.exp(-math.hypot(*x) / math.sqrt(len(x)))
        - math.exp(sum(math.cos(10 * math.pi * v) for v in x) / len(x))
    ),
    "Griewank": lambda x: (
        1 + sum(v * v for v in x) - math.prod(math.cos(63 * v / math.sqrt(k + 1)) for k, v in enumerate(x))
    ),
    "Rosenbrock": lambda x: sum(100 * (b + 1 - (a + 1) ** 2) ** 2 + a * a for a, b in zip(x, x[1:])),
    "Levy": lambda x: sum(
        (v / 2) ** 2 * (1 + 10 * math.sin(math.pi * v / 2 + 1) ** 2) + math.sin(math.pi * v / 2) ** 2 for v in x
    ),
    "kinks": lambda x: max(abs(a + 2 * b) for a, b in zip(x, [*x[1:], 0.0])) + sum(abs(v) for v in x) / 10,
}

if __name__ == "__main__":
    minimize(lambda x: float(x[0]) ** 2, [(-1, 1)])  # starts the server
    tally = {peer.__name__: [0, 0, 0] for peer in (differential_evolution, dual_annealing)}
    for name, function in FUNCTIONS.items():
        for n, seed in ((n, seed) for n in (3, 10) for seed in (0, 1)):
            shift, bounds = np.random.default_rng(seed).uniform(-3, 3, n), [(-5, 5)] * n

            def f(x: np.ndarray, function: Callable[[Point], float] = function, shift: np.ndarray = shift) -> float:
                return function((np.asarray(x, float) - shift).tolist())

            for peer in (differential_evolution, dual_annealing):
                began, theirs = time.perf_counter(), peer(f, bounds, seed=seed).fun
                seconds = time.perf_counter() - began
                ours = minimize(f, bounds, time_limit=seconds, seed=seed)
                tally[peer.__name__][0 if ours.fun < theirs - 1e-4 else 1 if ours.fun <= theirs + 1e-4 else 2] += 1
                print(
                    f"{name:11}{n:3} {peer.__name__:23}{seconds:6.2f} s {theirs:10.2g} {ours.fun:10.2g} {ours.nfev:7}"
                )
    print("Better, equal to 1e-4, and worse:", tally)
