"""`minimize` takes what SciPy's global optimisers take. It traces what it can, and simulates the rest."""

import math

import numpy as np
import pytest
from scipy import sparse, special
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, rosen

from octagon_cli import InputError, minimize
from octagon_cli.callables import problem_of

A, BOX = np.array([[2.0, 1, 0], [1, 3, -1], [0, -1, 4]]), [(0.5, 2)] * 3


def in_place(x):
    total = np.zeros_like(x)
    total += x**2
    total[0] *= 3
    return total.sum()


TRACED = {
    "matrices": lambda x: x @ A @ x + np.dot(A[0], x) + (A @ x).sum() + np.outer(x, x).trace(),
    "reductions": lambda x: (
        np.sum(x**2) + np.prod(x) + np.mean(x) + x.max() - np.min(x) + np.cumsum(x)[1] + np.diff(x)[0]
    ),
    "functions": lambda x: np.exp(-x[0]) * np.sin(x).sum() + np.log1p(x[1]) / np.sqrt(x[2]) + 2 ** x[0] + x[0] ** x[1],
    "kinks": lambda x: np.abs(x - 1).sum() + np.maximum(x, 1)[0] + np.clip(x, 0.7, 1.2).sum() + abs(x[0] - x[1]),
    "choices": lambda x: np.where(x > 1, x**2, 1 / x).sum() + np.floor(3 * x[0]) + (x[1] <= x[2]),
    "norms": lambda x: np.linalg.norm(x - 1) + np.linalg.norm(x, 1) + np.linalg.norm(x, np.inf) + np.hypot(x[0], 2),
    "new arrays": lambda x: np.exp(np.array([x[0], 2 * x[1]])).sum() + np.tanh(np.concatenate([x, [1.0]])).sum(),
    "special": lambda x: special.expit(x).sum() + special.erf(x[0]) + special.ndtr(x[1]) + np.polyval([1, -2, 3], x[2]),
    "plain Python": lambda x: sum(k * v for k, v in enumerate(x)) + len(x),
    "in place": in_place,
    "an empty sum": lambda x: x[0] + x[3:].sum() * x[3:].prod(),
    "a vector of one": lambda x: x[:1] ** 2,
    "undefined in part": lambda x: np.log(x[0] - 1),
}


@pytest.mark.parametrize("name", TRACED)
def test_a_function_of_numpy_is_traced(name, quiet_numpy):
    problem, notes, _ = problem_of(TRACED[name], BOX, (), None, (), None)
    X = np.random.default_rng(1).uniform(0.5, 2, (20, 3))
    assert not notes and not problem.calls
    np.testing.assert_allclose(problem.tape.values(X)[:, -1], np.ravel([TRACED[name](x) for x in X]), 1e-12)


def quietly_wrong(x):
    try:
        return math.exp(x[0])
    except TypeError:
        return x[0]


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (lambda x: x[0] if x[1] > 1 else x[2], "it branches on a value"),
        (lambda x: math.sin(x[0]), "it converts a value to a number"),
        (lambda x: np.asarray(x, float)[0], "it converts a value to a number"),
        (lambda x: float(f"{x[0]}"), "it converts a value to text"),
        (lambda x: special.gamma(x[0]), "it calls gamma"),
        (lambda x: x[0] + 1e-5 * np.random.default_rng().normal(), "its trace gives other values"),
        (quietly_wrong, "its trace gives other values"),
    ],
)
def test_any_other_function_is_a_simulation_and_a_note_says_why(f, cause):
    problem, (note,), _ = problem_of(f, BOX, (), None, (), None)
    assert problem.functions[0].simulation and note.startswith(f"fun is run as a simulation, since {cause}")


def test_scipy_s_arguments_are_taken():
    constraints = [
        LinearConstraint(sparse.csr_array([[1.0, 1, 0]]), 3),
        NonlinearConstraint(lambda x: [x[0] * x[1], x[2]], [-np.inf, 0.25], [2, np.inf]),
        {"type": "eq", "fun": lambda x, side: x[2] - side, "args": (0.5,)},
    ]
    answer = minimize(
        lambda x, a, b: (x[0] - a) ** 2 + (x[1] - b) ** 2 + x[2],
        Bounds([0, 0, 0], 4),
        args=(2.2, 2),
        x0=[1, 1, 1],
        constraints=constraints,
        integrality=[True, False, False],
    )
    assert isinstance(answer, OptimizeResult) and answer.success and answer.result.status == "optimal"
    assert answer.x == pytest.approx([2, 1, 0.5], abs=1e-4) and answer.result.dual_bound <= answer.fun == pytest.approx(
        1.54
    )


def test_a_constraint_that_is_a_simulation_keeps_all_its_entries():
    row = NonlinearConstraint(lambda x: [math.hypot(*x), float(x[0]) + 0.5], -np.inf, 1)
    answer = minimize(lambda x: -x.sum(), [(-2, None), (-2, 2)], constraints=row, max_evaluations=150)
    assert answer.fun == pytest.approx(-0.5 - 0.75**0.5, abs=1e-4) and answer.nfev <= 150


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": [1, 2, 3]}, "the bounds cannot be read"),
        ({"bounds": [(2, 1)]}, r"no value of x\[0\] lies between 2 and 1"),
        ({"x0": [1, 2]}, "x0 does not suit the bounds"),
        ({"fun": None}, "give a function or a fitted model"),
        ({"fun": lambda x: x}, "fun does not give one number"),
        ({"constraints": LinearConstraint([[1, 1]], 0)}, "has 2 columns"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0, 0], 1)}, "has 3 entries and 2 bounds"),
        ({"constraints": [lambda x: x]}, "give a LinearConstraint or a NonlinearConstraint"),
        ({"maxiter": 3}, "there is no setting 'maxiter'"),
        ({"fun": lambda x: 1 / 0}, "every run of fun failed"),
    ],
)
def test_a_wrong_argument_is_explained(arguments, words):
    with pytest.raises(InputError, match=words):
        minimize(**{"fun": np.sum, "bounds": BOX} | arguments)


def test_a_proof_is_withdrawn_if_the_function_differs_from_its_trace_at_the_answer():
    answer = minimize(lambda x: x[0] + (isinstance(x[0], float) and x[0] == 0), [(0, 1)])
    assert answer.result.dual_bound is None and answer.result.notes[-1].startswith("fun differs from its trace")


def rastrigin(x):
    return sum(10 + (v - 0.4) ** 2 - 10 * math.cos(2 * math.pi * (v - 0.4)) for v in x)


@pytest.mark.parametrize("f", [rastrigin, lambda x: rosen(np.array(x, float))], ids=["rastrigin", "rosenbrock"])
def test_a_quick_simulation_gets_thousands_of_runs(f):
    calls = []
    answer = minimize(lambda x: calls.append(0) or f(x), [(-5, 5)] * 6, effort=0.25)
    assert answer.fun < 1e-6 and answer.result.dual_bound is None and 2000 < answer.nfev <= len(calls) + 9
