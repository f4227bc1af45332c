"""Optima of trained models are proven, alone and among rows. Grids and the framework's own `predict` are the check."""

import os
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from running import octagon, strict_json
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog
from scipy.spatial import Delaunay
from sklearn import ensemble, linear_model
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OrdinalEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor
from trained_models import BOX, REGRESSORS, classifier, data, grid, regressor

import octagon_cli.pyomo  # noqa: F401
from octagon_cli import InputError, minimize, predictor, solve
from octagon_cli.callables import problem_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::sklearn.exceptions.ConvergenceWarning")
SEEDS = range(1, 1 + max(1, int(os.environ.get("OCTAGON_FUZZ", 0)) // 300))
GRID, INTEGER, PRICE = grid(), [0, 0, 1], np.array([0.01, -30.0, 0.2])
KINDS = ["network relu", "network tanh", "scaled forest", "categorical xgboost", "gaussian process", "matern 2.5"]
SLOW = ["other kernels", "product of kernels", "matern 0.5", "narrow process", "booster after pca"]


def assert_proven(answer, best, status="optimal"):
    """The bound is below the best of a grid, and the point is as good."""
    result = answer.result
    assert result.dual_bound <= best + 1e-9 and result.status in ("optimal", status), (result.status, result.notes)
    assert answer.fun <= best + 1e-5 * max(1, abs(best)) or result.status != "optimal"


@pytest.mark.parametrize("name", REGRESSORS)
def test_both_extremes_of_a_model_are_proven(name):
    for seed in SEEDS:
        model = regressor(name, seed)
        f, values = predictor(model), model.predict(GRID)
        for sign in (1, -1):
            limit = 2 if name in SLOW else 60
            answer = minimize(lambda x, s: s * f(x), BOX, (sign,), integrality=INTEGER, time_limit=limit)  # noqa: B023
            assert_proven(answer, (sign * values).min(), "feasible" if name in SLOW else "optimal")
            assert sign * answer.fun == pytest.approx(model.predict([answer.x]).item(), abs=2e-6)


@pytest.mark.parametrize("name", KINDS)
def test_the_cheapest_design_with_a_trained_row_is_proven(name):
    for seed in SEEDS:
        model = regressor(name, seed)
        values = model.predict(GRID)
        level = float(np.quantile(values, 0.9))
        rows = [NonlinearConstraint(predictor(model), level, np.inf), LinearConstraint([[1, 4000, 20]], ub=350)]
        answer = minimize(lambda x: PRICE @ x, BOX, constraints=rows, integrality=INTEGER)
        assert_proven(answer, (GRID @ PRICE)[(values >= level) & (GRID @ [1, 4000, 20] <= 350)].min())
        assert model.predict([answer.x])[0] >= level - 2e-6 * max(1, abs(level))


@pytest.mark.parametrize("name", KINDS)
def test_a_level_that_a_model_never_reaches_is_infeasible(name):
    row = NonlinearConstraint(regressor(name), regressor(name).predict(GRID).max() + 0.2, np.inf)
    answer = minimize(lambda x: x[0], BOX, constraints=row, integrality=INTEGER)
    assert answer.result.status == "infeasible" and not answer.success and "constraints[0]" in answer.result.conflict


@pytest.mark.parametrize("name", ["network relu", "lightgbm", "gaussian process"])
def test_a_model_stands_twice_and_inside_a_formula(name):
    model = regressor(name)
    f = predictor(model)

    def mirrored(x):
        return np.array([400 - x[0], x[1] / 2, x[2]])

    answer = minimize(lambda x: np.exp(f(x) / 2) + (f(mirrored(x)) - 0.3) ** 2, BOX, integrality=INTEGER)
    assert_proven(answer, (np.exp(model.predict(GRID) / 2) + (model.predict(mirrored(GRID.T).T) - 0.3) ** 2).min())


@pytest.mark.parametrize("name", ["gaussian process", "matern 2.5", "sum of kernels"])
def test_a_lower_confidence_bound_is_proven(name):
    mean, deviation = predictor(regressor(name)), predictor(regressor(name), output="deviation")
    answer = minimize(lambda x: mean(x) - 2 * deviation(x), BOX, integrality=INTEGER)
    assert_proven(answer, ([1, -2] @ np.array(regressor(name).predict(GRID, return_std=True))).min())


@pytest.mark.parametrize(
    ("name", "classes"), [("network", 3), ("forest", 2), ("lightgbm", 3), ("svm", 2), ("logistic", 3)]
)
def test_the_nearest_counterfactual_has_the_class(name, classes):
    model, width = classifier(name, classes), np.ptp(BOX, axis=1)
    here = GRID[model.predict(GRID) == 0][0]
    row = NonlinearConstraint(predictor(model, output="class", label=1), 1, 1)
    answer = minimize(lambda x: np.abs((x - here) / width).sum(), BOX, constraints=row, integrality=INTEGER)
    others = GRID[predictor(model, output="margin", label=1)(GRID) > 1e-5]
    assert_proven(answer, np.abs((others - here) / width).sum(axis=1).min())
    assert model.predict([answer.x]) == 1


@pytest.mark.parametrize("name", ["network relu", "scaled forest"])
def test_the_hull_of_the_rows_holds_the_answer(name):
    rows = data()[0][regressor(name).predict(data()[0]) > 0.5][:7]
    answer = minimize(predictor(regressor(name), hull=rows), BOX)
    assert_proven(answer, regressor(name).predict(GRID[Delaunay(rows).find_simplex(GRID) >= 0]).min())
    assert Delaunay(rows).find_simplex(answer.x + 1e-4 * (rows.mean(axis=0) - answer.x)) >= 0
    assert answer.fun > minimize(regressor(name), BOX).fun + 0.01


@pytest.mark.parametrize("kind", ["network", "booster"])
def test_many_inputs_are_proven(kind):
    X = np.random.default_rng(0).random((300, 25))
    network = MLPRegressor(hidden_layer_sizes=(16,), solver="lbfgs", max_iter=50, random_state=0)
    model = (network if kind == "network" else ensemble.GradientBoostingRegressor(n_estimators=40)).fit(
        X, np.sin(X @ X[0])
    )
    assert_proven(minimize(model, [(0, 1)] * 25), model.predict(X).min())


def plant(f, extra=0):
    """The cheapest inputs with y = f(x) ≥ 1. Extra variables, which cost 1 in all, rule out input splitting."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(3), bounds=lambda _, k: tuple(BOX[k])), pyo.Var()
    m.z = pyo.Var(range(extra), bounds=(0, None))
    m.x[2].domain = pyo.Integers
    m.defined, m.strong = pyo.Constraint(expr=m.y == f(m.x)), pyo.Constraint(expr=m.y >= 1)
    m.filled = pyo.Constraint(expr=sum(m.z.values()) >= 1 if extra else pyo.Constraint.Skip)
    m.cost = pyo.Objective(expr=sum(PRICE[k] * m.x[k] for k in range(3)) + sum(m.z.values()))
    return m


@pytest.mark.parametrize("extra", [0, 20])
@pytest.mark.parametrize("name", KINDS)
def test_a_predictor_stands_in_a_pyomo_model(name, extra):
    m, solver = plant(predictor(regressor(name)), extra).clone(), pyo.SolverFactory("octagon")
    assert solver.solve(m).solver.termination_condition == "optimal"
    best = (GRID @ PRICE)[regressor(name).predict(GRID) >= 1].min() + bool(extra)
    assert solver.result.dual_bound <= pyo.value(m.cost) <= best + 1e-4
    assert (solver.result.bound_source == "input splitting") == (not extra)
    assert pyo.value(m.defined.body) == pytest.approx(0, abs=1e-5)
    assert regressor(name).predict([[v.value for v in m.x.values()]])[0] == pytest.approx(m.y.value, abs=1e-5)


def test_a_categorical_input_must_be_an_integer():
    m = plant(predictor(regressor("histogram")))
    m.x[2].domain = pyo.Reals
    with pytest.raises(InputError, match="input 2 of HistGradientBoostingRegressor.* is categorical"):
        pyo.SolverFactory("octagon").solve(m)


@pytest.mark.parametrize("name", ["network tanh", "lightgbm"])
def test_a_model_stands_beside_a_simulation(name):
    row = NonlinearConstraint(lambda x: float(x[0]) / 100, -np.inf, 2)
    answer = minimize(regressor(name), BOX, constraints=row, integrality=INTEGER, max_evaluations=60)
    assert answer.x[0] <= 200.001 and answer.result.dual_bound is None
    assert answer.fun <= np.quantile(regressor(name).predict(GRID[GRID[:, 0] <= 200]), 0.1)


@pytest.mark.parametrize("name", ["network relu", "tree"])
def test_the_paper_s_pass_takes_a_model(name):
    answer = minimize(regressor(name), BOX, integrality=INTEGER, method="paper", samples=50)
    assert answer.fun <= np.quantile(regressor(name).predict(GRID), 0.15)


@pytest.mark.parametrize("name", ["network relu", "scaled forest", "categorical lightgbm"])
def test_the_written_mio_has_the_model_s_optimum(name, tmp_path):
    answer = minimize(regressor(name), BOX, integrality=INTEGER, write_lp=tmp_path / "model.lp")
    assert solve(tmp_path / "model.lp").objective == pytest.approx(answer.fun, abs=1e-4)


def test_a_proof_is_withdrawn_if_the_framework_differs_at_the_answer():
    class Clipped(linear_model.Ridge):
        def predict(self, X):
            return np.maximum(super().predict(X), -50)

    answer = minimize(Clipped(1e-9).fit([[0], [1]], [0, 1]), [(-100, 100)])
    assert (answer.result.status, answer.result.dual_bound) == ("feasible", None)
    assert "Clipped was not restated exactly: at the answer its own prediction is -50" in answer.result.notes[-1]


STUDY = """[variables]
a = { lower = 100, upper = 300 }
b = { lower = -0.02, upper = 0.01 }
k = { lower = 0, upper = 4, integer = true }
[functions.f]
model = "%s"
[objective]
minimize = "f(a, b, k)"
"""


@pytest.mark.parametrize("file", ["model.txt", "model.pkl"])
def test_a_study_names_a_saved_model_and_its_report_draws_slices(file, tmp_path):
    model = regressor("lightgbm")
    model.booster_.save_model(tmp_path / "model.txt")
    (tmp_path / "model.pkl").write_bytes(pickle.dumps(model))
    (tmp_path / "study.toml").write_text(STUDY % file)
    result = strict_json(
        octagon("solve", tmp_path / "study.toml", "--json", "-", "--report", tmp_path / "r.html").stdout
    )
    assert result["status"] == "optimal" and result["objective"] <= model.predict(GRID).min()
    assert [(entry["name"], entry["kind"]) for entry in result["functions"]] == [("f", "trained")]
    page = (tmp_path / "r.html").read_text()
    assert "Slices of f" in page and "<svg" in page


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_inspect_loads_no_pickle(tmp_path):
    (tmp_path / "model.pkl").write_bytes(pickle.dumps(Touches(tmp_path / "ran")))
    (tmp_path / "study.toml").write_text(STUDY % "model.pkl")
    assert octagon("inspect", tmp_path / "study.toml").returncode == 0 and not (tmp_path / "ran").exists()


def test_a_long_formula_of_few_variables_is_bounded_in_their_space():
    rng = np.random.default_rng(0)
    centres, weights = rng.random((60, 2)), rng.normal(size=60)

    def bumps(x):
        return weights @ np.exp(-8 * ((x - centres) ** 2).sum(axis=1))

    answer = minimize(bumps, [(0, 1)] * 2)
    assert_proven(answer, min(bumps(np.array([a, b])) for a in np.linspace(0, 1, 40) for b in np.linspace(0, 1, 40)))
    assert (
        answer.result.bound_source == "input splitting" and not problem_of(bumps, [(0, 1)] * 2, (), None, (), None)[1]
    )


def test_an_ensemble_s_argument_is_rounded_as_it_is_written():
    """The threshold is 0.6. So is 6/10, but 6·0.1 lies above it."""
    f = predictor(ensemble.HistGradientBoostingRegressor().fit([[0.5], [0.7]] * 30, [0, 1] * 30))
    answer = minimize(lambda k: 0.01 * k[0] - f(k[0] / 10), [(0, 14)], integrality=True, goal="point")
    assert answer.x[0] == 7 and answer.result.dual_bound <= answer.fun


def test_an_unknown_category_that_becomes_nan_is_no_answer():
    encoder = OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=np.nan)
    model = make_pipeline(encoder, DecisionTreeRegressor()).fit([[0]] * 3 + [[1], [3]], [0, 0, 0, 1, 2])
    assert np.isnan(predictor(model)([2])) and minimize(model, [(1, 3)]).x == 1


@pytest.mark.parametrize("classes", [2, 3])
def test_a_probability_keeps_its_digits_far_from_the_data(classes):
    model = linear_model.LogisticRegression().fit(np.arange(classes)[:, None], np.arange(classes))
    X = np.array([[-5000.0], [-90.0], [5000.0]])
    np.testing.assert_allclose(predictor(model, label=1)(X), model.predict_proba(X)[:, 1], 1e-9, 1e-300)


@pytest.mark.parametrize("seed", range(4))
def test_a_network_of_many_inputs_is_proven_by_its_units(seed):
    """With one hidden layer, each pattern of the units' signs leaves an LP."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(-2, 2, (60, 30)) * 10.0 ** rng.integers(-2, 3, 30)
    scaler = StandardScaler()
    network = MLPRegressor(hidden_layer_sizes=(7,), solver="lbfgs", max_iter=30, random_state=seed)
    model = make_pipeline(scaler, network).fit(X, rng.normal(size=60))
    bounds = np.c_[X.min(axis=0), X.max(axis=0)]
    (W, v), (b, c), best = network.coefs_, network.intercepts_, np.inf
    for on in np.arange(2**7)[:, None] >> np.arange(7) & 1:
        signs, weights = 1 - 2 * on, on * v[:, 0]
        piece = linprog(W @ weights, (W * signs).T, -b * signs, bounds=scaler.transform(bounds.T).T)
        best = min(best, piece.fun + b @ weights + c[0]) if piece.success else best
    answer = minimize(model, bounds)
    assert (answer.result.status, answer.fun) == ("optimal", pytest.approx(best, rel=2e-5))
    assert answer.result.dual_bound <= best + 1e-7
    assert minimize(model, bounds, goal="bound").result.bound_source == "branch and bound"


def test_the_sign_of_a_zero_under_atan2_hides_no_point():
    f = predictor(DecisionTreeRegressor().fit([[0], [1], [2], [3]], [1, 0, 2, 1]))
    answer = minimize(lambda x: f([x[0]]) - np.arctan2(0.7 * x[1], -1.0) + 2 * x[1], [(0, 3), (-1, 3)], integrality=1)
    assert answer.result.dual_bound <= -np.pi


def network_of_weights(first, second):
    network = MLPRegressor(hidden_layer_sizes=(len(second),), solver="lbfgs", max_iter=1)
    network.fit(np.eye(len(first)), np.arange(len(first)))
    network.coefs_, network.intercepts_ = [first, second[:, None]], [0 * second, np.zeros(1)]
    return predictor(network)


def test_a_row_in_tiny_units_is_measured_in_them():
    f = network_of_weights(np.ones((2, 1)), np.array([1e-7]))
    answer = minimize(
        lambda x: x[0] + x[1], [(0, 1)] * 2, constraints=NonlinearConstraint(f, 1.5e-7, np.inf), time_limit=3
    )
    assert answer.fun == pytest.approx(1.5, abs=1e-4)


def test_weights_whose_product_underflows_hide_no_point():
    first = np.zeros((13, 2))
    first[0] = 1e-170, -1e-170
    f = network_of_weights(first, np.array([-1e170, 1e170]))
    bound = minimize(lambda x: f(1e-170 * x), [(-1e170, 1e170)] * 13, time_limit=1).result.dual_bound
    assert bound is None or bound <= -1 + 1e-6
