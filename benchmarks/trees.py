"""Print held-out error and training time of our trees and two peers, as Markdown. Needs the `peers` extra."""

import subprocess
import sys
import time

import numpy as np
import obliquetree
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from octagon_cli.sampling.design import design, snap
from octagon_cli.sampling.secant import secant_points
from octagon_cli.trees.training import Training, accuracy, one_minus_r2, train_oct, train_ort
from octagon_cli.trees.tree import polyhedra, predict

SEEDS = range(5)
FUNCTIONS = {
    "plane": lambda X: X @ [1, -2, 0.5, 1] - 0.2,
    "bilinear": lambda X: X[:, 0] * X[:, 1] - X[:, 2] * X[:, 3] - 0.05,
    "wave": lambda X: np.sin(3 * X[:, 0] + 2 * X[:, 1]) + X[:, 2] ** 2 - np.exp(X[:, 3]) + 0.8,
    "ball": lambda X: 0.3 - ((X - 0.5) ** 2).sum(axis=1),
}
LOWER = np.array([2.6, 0.7, 17, 7.3, 7.3, 2.9, 5])
UPPER = np.array([3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5])
INTEGER = np.arange(7) == 2
G5 = [1, 2, 3, 5]
FIRST_TREE = (
    "import numpy as np; from octagon_cli.trees.training import Training, train_ort;"
    "x = np.arange(30.0); train_ort(x[:, None], x**2, Training())"
)


def fit_ours(X, y, seed):
    tree = (train_oct if y.dtype == bool else train_ort)(X, y, Training(seed=seed))
    return lambda X: predict(tree, X)


def fit_cart(X, y, seed):
    learner = DecisionTreeClassifier if y.dtype == bool else DecisionTreeRegressor
    return learner(max_depth=5, min_samples_leaf=6, random_state=seed).fit(X, y).predict


def fit_oblique(X, y, seed):
    learner = obliquetree.Classifier if y.dtype == bool else obliquetree.Regressor
    model = learner(max_depth=5, min_samples_leaf=6, random_state=seed, n_pair=X.shape[1])
    model.fit(X, y.astype(float))
    return model.predict


def score(fit, function, classify, seed):
    """Held-out error and processor seconds of one fit."""
    rng = np.random.default_rng(seed)
    X, unseen = design(np.zeros(4), np.ones(4), np.zeros(4, bool), 600, rng), rng.random((20_000, 4))
    y, truth = function(X), function(unseen)
    start = time.process_time()
    model = fit(X, y >= 0 if classify else y, seed)
    seconds = time.process_time() - start
    if classify:
        return np.mean((model(unseen) > 0.5) != (truth >= 0)), seconds
    return np.mean((model(unseen) - truth) ** 2) / np.var(truth), seconds


def print_peers():
    print("Held-out error and time at depth 5, on 600 samples in 4 variables; medians of 5 seeds.")
    print("The peers' regression leaves are constants.\n")
    print("| Function | Error | octagon | CART | obliquetree |\n|---|---|---|---|---|")
    for classify, measure in ((True, "misclassified"), (False, "1 − R²")):
        for name, function in FUNCTIONS.items():
            cells = []
            for fit in (fit_ours, fit_cart, fit_oblique):
                error, seconds = np.median([score(fit, function, classify, seed) for seed in SEEDS], axis=0)
                cells.append(f"{error:{'.1%' if classify else '.1e'}} in {seconds:.3f} s")
            print(f"| {name} | {measure} | {' | '.join(cells)} |")


def weight(U):
    x1, x2, x3, x4, x5, x6, x7 = (LOWER + U * (UPPER - LOWER)).T
    gears = 0.7854 * x1 * x2**2 * (3.3333 * x3**2 + 14.9334 * x3 - 43.0934) - 1.5079 * x1 * (x6**2 + x7**2)
    return gears + 7.477 * (x6**3 + x7**3) + 0.7854 * (x4 * x6**2 + x5 * x7**2)


def g5(U):
    x2, x3, x4, x6 = (LOWER[G5] + U * (UPPER - LOWER)[G5]).T
    return 110 * x6**3 - np.sqrt((745 * x4 / (x2 * x3)) ** 2 + 16.9e6)


def print_speed_reducer():
    print("\nThe speed reducer, with accuracy on the training samples unless marked.\n")
    print("| Seed | Objective, 1 − R² | Held out | g5 | g5 with secant points |\n|---|---|---|---|---|")
    for seed in SEEDS:
        rng, training = np.random.default_rng(seed), Training(seed=seed)
        U, unseen = design(LOWER, UPPER, INTEGER, 530, rng), snap(rng.random((20_000, 7)), LOWER, UPPER, INTEGER)
        tree = train_ort(U, weight(U), training)
        cells = [f"{one_minus_r2(tree, V, weight(V)):.1e}" for V in (U, unseen)]
        box = LOWER[G5], UPPER[G5], INTEGER[G5]
        U = design(*box, 400, rng)
        for V in (U, np.vstack([U, snap(secant_points(U, g5(U)), *box)])):
            tree = train_oct(V, g5(V) >= 0, training)
            cells.append(f"{len(polyhedra(tree))} leaves, {accuracy(tree, V, g5(V) >= 0):.1%}")
        print(f"| {seed} | {' | '.join(cells)} |")


def print_overheads():
    print("\n| Step | Time |\n|---|---|")
    for n, p, depth in ((30, 1, 2), (80, 2, 2), (150, 3, 3)):
        X = np.random.default_rng(0).random((n, p))
        y, training = np.exp(X.sum(axis=1)) * X[:, 0], Training(depth, tree_restarts=1, hyperplane_restarts=1)
        start = time.perf_counter()
        for _ in range(1000):
            train_ort(X, y, training)
        print(f"| ORT-H with one restart, n = {n}, p = {p}, depth {depth} | {time.perf_counter() - start:.2f} ms |")
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", FIRST_TREE], check=True)
    print(f"| A whole process that trains its first tree | {time.perf_counter() - start:.2f} s |")


if __name__ == "__main__":
    print_peers()
    print_speed_reducer()
    print_overheads()
