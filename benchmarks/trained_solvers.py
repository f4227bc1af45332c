"""The solvers of `trained.py`. Each returns None for a problem that it cannot state, and else what it reached."""

import math
from typing import Any, NamedTuple

import numpy as np
from trained_problems import REACH, Case, design

GAP = 1e-5  # absolute and relative, for every solver


class Reached(NamedTuple):
    x: Any  # None if there is no point
    bound: float
    proven: bool


def octagon(case: Case, seconds: float) -> Reached:
    from scipy.optimize import NonlinearConstraint

    from octagon_cli import minimize, predictor

    mean = predictor(case.model)
    deviation = predictor(case.model, output="deviation") if case.deviations else lambda x: 0.0

    def stated(x: Any) -> tuple[Any, list[Any]]:
        return case.statement(x, mean(x) - case.deviations * deviation(x), abs)

    rows = [NonlinearConstraint(lambda x: stated(x)[1], -np.inf, 0)] * bool(stated(np.zeros(case.inputs))[1])
    answer = minimize(lambda x: stated(x)[0], [(-REACH, REACH)] * case.inputs, constraints=rows, time_limit=seconds)
    bound = -math.inf if answer.result.dual_bound is None else answer.result.dual_bound
    return Reached(answer.x if answer.success else None, bound, answer.result.status == "optimal")


def scip_ml(case: Case, seconds: float) -> Reached | None:
    from pyscipopt import Model
    from pyscipopt_ml import add_predictor_constr

    if type(case.model).__name__.startswith(("Gaussian", "Hist")):
        return None
    m = Model()
    x, y, cost = [m.addVar(lb=-REACH, ub=REACH) for _ in range(case.inputs)], m.addVar(lb=None), m.addVar(lb=None)
    add_predictor_constr(m, case.model, np.array([x], object), np.array([[y]], object))

    def size(v: Any) -> Any:
        m.addCons((t := m.addVar()) >= v)
        m.addCons(t >= -v)
        return t

    objective, rows = case.statement(x, y, size)
    for row in (objective - cost, *rows):
        m.addCons(row <= 0)
    m.setObjective(cost)
    m.setParams({"limits/time": seconds, "limits/gap": GAP, "limits/absgap": GAP, "display/verblevel": 0})
    m.optimize()
    point = [m.getVal(v) for v in x] if m.getNSols() else None
    return Reached(point, m.getDualbound(), m.getStatus() in ("optimal", "gaplimit"))


def _as_onnx(model: Any) -> tuple[Any, float]:
    """An ensemble as the ONNX model that OMLT reads, and the factor on its sum."""
    from onnx import TensorProto, helper

    from octagon_cli.learned.predictor import Predictor

    tape = Predictor(model, None, None, None)._tape
    trees, inputs = (
        tape.function(tape.call_slots[0]),
        tape.variables[np.searchsorted(tape.variable_slots, tape.args_of(tape.call_slots[0]))],
    )
    every, leaf = np.arange(len(trees.feature)), trees.feature < 0
    tree = np.searchsorted(trees.roots, every, "right") - 1
    first = trees.roots[tree]
    lists = {
        "nodes_treeids": tree,
        "nodes_nodeids": every - first,
        "nodes_featureids": np.where(leaf, 0, inputs[trees.feature]),
        "nodes_values": np.where(leaf, 0.0, trees.ceilings[trees.cut]),
        "nodes_modes": np.where(leaf, "LEAF", "BRANCH_LEQ"),
        "nodes_truenodeids": np.where(leaf, 0, trees.left - first),
        "nodes_falsenodeids": np.where(leaf, 0, trees.right - first),
        "target_treeids": tree[leaf],
        "target_nodeids": (every - first)[leaf],
        "target_weights": trees.value[leaf],
        "base_values": np.array([trees.base]),
    }
    node = helper.make_node("TreeEnsembleRegressor", ["x"], ["y"], **{name: v.tolist() for name, v in lists.items()})
    ends = [
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, [size])]
        for name, size in (("x", model.n_features_in_), ("y", 1))
    ]
    return helper.make_model(helper.make_graph([node], "trees", *ends)), 1 / len(trees.roots) if "Forest" in type(
        model
    ).__name__ else 1.0


def omlt(case: Case, seconds: float) -> Reached | None:
    import pyomo.environ as pyo
    from omlt import OmltBlock
    from omlt.gbt import GBTBigMFormulation, GradientBoostedTreeModel
    from omlt.neuralnet import NetworkDefinition, ReluBigMFormulation
    from omlt.neuralnet.layer import DenseLayer, InputLayer
    from pyomo.contrib.appsi.solvers import Highs

    model, box, factor = case.model, dict.fromkeys(range(case.inputs), (-REACH, REACH)), 1.0
    if hasattr(model, "kernel") or getattr(model, "activation", "relu") != "relu" or case.statement is design:
        return None
    m = pyo.ConcreteModel()
    m.block, m.sizes, m.rows = OmltBlock(), pyo.VarList(), pyo.ConstraintList()
    if hasattr(model, "coefs_"):
        network = NetworkDefinition(scaled_input_bounds=box)
        network.add_layer(before := InputLayer([case.inputs]))
        for W, b in zip(model.coefs_, model.intercepts_):
            network.add_layer(
                layer := DenseLayer([len(W)], [len(b)], W, b, activation="relu" if len(b) > 1 else "linear")
            )
            network.add_edge(before, before := layer)
        m.block.build_formulation(ReluBigMFormulation(network))
    else:
        trees, factor = _as_onnx(model)
        m.block.build_formulation(GBTBigMFormulation(GradientBoostedTreeModel(trees, scaled_input_bounds=box)))

    def size(v: Any) -> Any:
        m.rows.add((t := m.sizes.add()) >= v)
        m.rows.add(t >= -v)
        return t

    x = [m.block.inputs[k] for k in range(case.inputs)]
    objective, rows = case.statement(x, factor * m.block.outputs[0], size)
    for row in rows:
        m.rows.add(row <= 0)
    m.cost, solver = pyo.Objective(expr=objective), Highs()
    solver.config.time_limit, solver.config.load_solution = seconds, False
    solver.highs_options = {"mip_rel_gap": GAP, "mip_abs_gap": GAP, "threads": 1}
    result = solver.solve(m)
    if found := result.best_feasible_objective is not None:
        solver.load_vars()
    bound = -math.inf if result.best_objective_bound is None else result.best_objective_bound
    return Reached(
        [v.value or 0.0 for v in x] if found else None, bound, result.termination_condition.name == "optimal"
    )


def _maingo_output(case: Case, x: list[Any]) -> Any:
    """The model as a formula of the inputs alone, with MAiNGO's own relaxations of the covariance functions."""
    import maingopy as mg

    model = case.model
    if hasattr(model, "coefs_"):
        activation = mg.tanh if model.activation == "tanh" else lambda a: mg.max(a, 0.0)
        for W, b in zip(model.coefs_, model.intercepts_):
            x = [sum(w * v for w, v in zip(column, x)) + c for column, c in zip(W.T.tolist(), b.tolist())]
            x = [activation(a) for a in x] if len(b) > 1 else x
        return x[0]
    covariance, length = (
        mg.covar_matern_5 if hasattr(model.kernel_, "nu") else mg.covar_sqrexp,
        model.kernel_.length_scale,
    )
    k = [covariance(sum(mg.sqr((v - c) / length) for v, c in zip(x, point))) for point in model.X_train_.tolist()]
    mean = sum(a * each for a, each in zip(model.alpha_.tolist(), k))
    if not case.deviations:
        return mean
    solved = [
        sum(w * each for w, each in zip(row[: i + 1], k)) for i, row in enumerate(np.linalg.inv(model.L_).tolist())
    ]
    return mean - case.deviations * mg.sqrt(mg.max(1 - sum(map(mg.sqr, solved)), 1e-16))


def maingo(case: Case, seconds: float) -> Reached | None:
    import maingopy as mg

    if not (hasattr(case.model, "coefs_") or hasattr(case.model, "kernel")):
        return None

    class Stated(mg.MAiNGOmodel):
        def get_variables(self) -> list[Any]:
            return [mg.OptimizationVariable(mg.Bounds(-REACH, REACH), mg.VT_CONTINUOUS) for _ in range(case.inputs)]

        def evaluate(self, x: list[Any]) -> Any:
            result = mg.EvaluationContainer()
            result.objective, rows = case.statement(x, _maingo_output(case, x), mg.fabs)
            result.ineq = rows
            return result

    solver = mg.MAiNGO(stated := Stated())  # noqa: F841  (the solver does not keep its model alive)
    quiet = {"loggingDestination": mg.LOGGING_NONE, "writeResultFile": False, "confirmTermination": False}
    for name, value in ({"epsilonA": GAP, "epsilonR": GAP, "maxTime": seconds} | quiet).items():
        solver.set_option(name, value)
    status = solver.solve()
    found = status in (mg.GLOBALLY_OPTIMAL, mg.FEASIBLE_POINT)
    return Reached(
        solver.get_solution_point() if found else None, solver.get_final_LBD(), status == mg.GLOBALLY_OPTIMAL
    )


SOLVERS = {"octagon": octagon, "PySCIPOpt-ML": scip_ml, "OMLT": omlt, "MAiNGO": maingo}
