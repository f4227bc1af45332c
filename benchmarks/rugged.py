"""What the trees are worth where terms have few variables, and kinks, steps or many basins: rugged.py SECONDS SEED...

Models are drawn at random after published kinds: dispatch with valve points (Walters and Sheble) or several fuels,
transport with rippled or stepped costs (Michalewicz), and Schwefel's and the egg holder function under linear rows.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from ablation import solved

from octagon_cli import read
from octagon_cli.batch.scoring import TOLERANCE

Model = tuple[list[tuple[float, float]], str, list[str]]  # bounds, objective and rows


def _linear(weights: np.ndarray, first: int = 0) -> str:
    return " ".join(f"{w:+.4f}*x{first + k}" for k, w in enumerate(weights) if w)


def _rows_through(rng: np.random.Generator, x: np.ndarray, count: int) -> list[str]:
    A = np.round(rng.uniform(0, 1, (count, len(x))) * (rng.random((count, len(x))) < 0.6), 4)
    return [f"{_linear(a)} =E= {a @ x:.6f}" for a in A]


def valves(rng: np.random.Generator, n: int = 40) -> Model:
    low = rng.integers(10, 200, n)
    high = low + rng.integers(80, 400, n)
    costs = [
        f"{rng.uniform(1e-4, 6e-3):.5f}*sqr(x{k}) + {rng.uniform(6, 12):.2f}*x{k}"
        f" + abs({rng.integers(100, 300)}*sin({rng.uniform(0.035, 0.085):.4f}*({low[k]} - x{k})))"
        for k in range(n)
    ]
    return (
        list(zip(low, high)),
        " + ".join(costs),
        [f"{_linear(np.ones(n))} =E= {0.4 * low.sum() + 0.6 * high.sum():.1f}"],
    )


def fuels(rng: np.random.Generator, n: int = 30) -> Model:
    def fuel(k: int, best: float) -> str:
        ripple = f"abs({rng.uniform(2, 9):.2f}*sin({rng.uniform(0.1, 0.2):.3f}*x{k}))"
        return f"{rng.uniform(0.002, 0.02):.4f}*sqr(x{k} - {best:.0f}) + {rng.uniform(0.8, 1.2):.2f}*x{k} + {ripple}"

    costs = [f"min({', '.join(fuel(k, best) for best in rng.uniform(30, 220, 3))})" for k in range(n)]
    return [(20, 250)] * n, " + ".join(costs), _rows_through(rng, rng.uniform(60, 220, n), 3)


def _transport(rng: np.random.Generator, n: int, cost: str) -> Model:
    flow, lines = rng.integers(0, 9, (n, n)), np.eye(n)
    rows = [f"{_linear(np.repeat(line, n))} =E= {line @ flow.sum(axis=1)}" for line in lines]
    rows += [f"{_linear(np.tile(line, n))} =E= {line @ flow.sum(axis=0)}" for line in lines[1:]]
    costs = [f"{rng.integers(5, 100)}*{cost.format(x=f'x{k}', s=f'{rng.uniform(2, 5):.2f}')}" for k in range(n * n)]
    return [(0, 25)] * n**2, " + ".join(costs), rows


def ripples(rng: np.random.Generator) -> Model:
    return _transport(rng, 7, "{x}*(1.1 + sin({x}*4/{s}))")


def steps(rng: np.random.Generator) -> Model:
    return _transport(rng, 6, "(sqrt(ceil({x}/{s})) + 0.02*{x})")


def schwefel(rng: np.random.Generator, n: int = 30) -> Model:
    costs = [f"{rng.uniform(0.5, 1.5):.2f}*x{k}*sin(sqrt(abs(x{k})))" for k in range(n)]
    return [(-500, 500)] * n, " + ".join(costs), _rows_through(rng, rng.uniform(-300, 300, n), 4)


def eggs(rng: np.random.Generator, n: int = 12) -> Model:
    egg = "-({y} + 47)*sin(sqrt(abs({y} + 0.5*{x} + 47))) - {x}*sin(sqrt(abs({x} - {y} - 47)))"
    costs = [f"({egg.format(x=f'x{k}', y=f'x{k + 1}')})" for k in range(0, n, 2)]
    return [(-512, 512)] * n, " + ".join(costs), _rows_through(rng, rng.uniform(-300, 300, n), 2)


def islands(rng: np.random.Generator, n: int = 30) -> Model:
    """Each pair of variables must lie on one of a dozen islands."""
    rows = [
        f"sin({a:.2f}*x{k} + cos(x{k + 1}))*cos({b:.2f}*x{k + 1} - 0.1*sqr(x{k})) =G= 0.8"
        for k, (a, b) in zip(range(0, n, 2), rng.uniform(1, 2, (n // 2, 2)))
    ]
    return [(0, 10)] * n, _linear(rng.normal(size=n)), rows + _rows_through(rng, rng.uniform(3, 7, n), 3)


KINDS = (valves, fuels, ripples, steps, schwefel, eggs, islands)


def gams(model: Model) -> str:
    bounds, objective, rows = model
    lines = [f"Variables objvar, {', '.join(f'x{k}' for k in range(len(bounds)))};"]
    lines += [f"Equations {', '.join(f'e{i}' for i in range(len(rows) + 1))};"]
    lines += [f"e{i}.. {row};" for i, row in enumerate([f"{objective} - objvar =E= 0", *rows])]
    lines += [f"x{k}.lo = {low}; x{k}.up = {high};" for k, (low, high) in enumerate(bounds)]
    return "\n".join([*lines, "Model m / all /;", "Solve m using DNLP minimizing objvar;", ""])


def objectives(seconds: float, model: Model) -> list[float]:
    """With the trees, and without."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "rugged.gms")).write_text(gams(model))
        results = [solved(variant, seconds, read(path)) for variant in ("default", "no trees")]
    return [np.inf if result.objective is None else result.objective for result in results]


def main(seconds: float, seeds: list[int]) -> None:
    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        models = [kind(np.random.default_rng(seed)) for kind in KINDS for seed in seeds]
        table = np.array(list(pool.map(partial(objectives, seconds), models))).reshape(len(KINDS), -1, 2)
    for kind, (trees, none) in zip(KINDS, table.transpose(0, 2, 1)):
        gains = (none - trees) / np.maximum(1, np.abs(trees))
        better, worse = (gains > TOLERANCE).sum(), (gains < -TOLERANCE).sum()
        print(f"{kind.__name__}: better on {better}, worse on {worse}, mean gain {gains.mean():.2%}")


if __name__ == "__main__":
    main(float(sys.argv[1]), [int(seed) for seed in sys.argv[2:]])
