"""An imported model gives what its framework predicts, and what cannot be imported is refused by name."""

import json
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import ensemble, linear_model, neighbors, preprocessing, svm
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from trained_models import BOX, CLASSIFIERS, REGRESSORS, classifier, data, grid, lightgbm, one_hot, regressor, xgboost

from octagon_cli import InputError, minimize, predictor
from octagon_cli.learned.ensemble.model import Ensemble

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::sklearn.exceptions.ConvergenceWarning")
POINTS = np.vstack([data(1, 60)[0], data()[0][:20]])
DEVIATIONS = ["gaussian process", "matern 0.5", "matern 1.5", "matern 2.5", "sum of kernels", "product of kernels"]


@pytest.mark.parametrize("name", REGRESSORS)
def test_a_regressor_gives_its_own_prediction(name):
    tolerance = 1e-6 if "xgboost" in name else 1e-10
    assert_allclose(predictor(regressor(name))(POINTS), regressor(name).predict(POINTS).ravel(), tolerance, tolerance)


@pytest.mark.parametrize("name", DEVIATIONS)
def test_a_process_gives_its_own_deviation(name):
    deviation = regressor(name).predict(POINTS, return_std=True)[1]
    assert_allclose(predictor(regressor(name), output="deviation")(POINTS), deviation, atol=1e-9)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", CLASSIFIERS)
def test_a_classifier_gives_its_own_classes_and_probabilities(name, classes):
    model = classifier(name, classes)
    if (name, classes) == ("svm", 3):
        with pytest.raises(InputError, match="SVC with more than two classes.*simulation"):
            predictor(model)
        return
    for label in range(classes):
        margins, is_label = (predictor(model, output=output, label=label)(POINTS) for output in ("margin", "class"))
        clear = np.abs(margins) > 1e-5
        assert_array_equal(is_label[clear], (model.predict(POINTS) == label)[clear])
        assert_array_equal(is_label[clear], margins[clear] > 0)
    if hasattr(model, "predict_proba"):
        assert_allclose(
            predictor(model)(POINTS), model.predict_proba(POINTS)[:, 1 if classes == 2 else slice(3)], atol=1e-6
        )


TREES = [
    "tree",
    "scaled forest",
    "extra trees",
    "one-hot booster",
    "histogram",
    "lightgbm",
    "xgboost",
    "scaled xgboost",
]


@pytest.mark.parametrize("name", TREES)
def test_an_ensemble_agrees_at_and_beside_each_threshold(name):
    f, rng = predictor(regressor(name)), np.random.default_rng(0)
    (call,) = f._tape.call_slots
    trees, inputs = f._tape.function(call), [f._graph.data[f._tape.nodes[arg]] for arg in f._tape.args_of(call)]
    assert isinstance(trees, Ensemble)
    for k, thresholds in zip(inputs, trees.thresholds):
        if k not in f.categorical:
            X = POINTS[rng.integers(len(POINTS), size=9 * len(thresholds))]
            X[:, k] = np.tile(
                [np.nextafter(thresholds, -np.inf), thresholds, np.nextafter(thresholds, np.inf)], 3
            ).ravel()
            assert_allclose(f(X), regressor(name).predict(X), rtol=1e-13, atol=1e-13)


def test_several_outputs_give_a_vector():
    X, y = data()
    for model in (
        ensemble.RandomForestRegressor(3),
        linear_model.Ridge(),
        MLPRegressor(hidden_layer_sizes=(4,), max_iter=5),
    ):
        assert_allclose(predictor(model.fit(X, np.c_[y, y**2]))(POINTS), model.predict(POINTS), 1e-9)


def test_categories_of_text_are_numbered_in_the_encoder_s_order():
    X, y = data()
    named = X.astype(object)
    named[:, 2] = np.array(["e", "d", "c", "b", "a"])[X[:, 2].astype(int)]
    model = one_hot(linear_model.Ridge()).fit(named, y)
    assert predictor(model)([150, 0, 1]) == pytest.approx(model.predict(np.array([[150, 0, "b"]], object))[0])
    assert np.isnan(predictor(model)([150, 0, 5]))


def test_only_known_categories_are_answers():
    X, y = data()
    model = one_hot(linear_model.Ridge()).fit(X[X[:, 2] != 2], 9 + y[X[:, 2] != 2])
    answer = minimize(model, [*BOX[:2], (-3, 9)])
    assert (
        answer.fun == pytest.approx(model.predict(grid()[grid()[:, 2] != 2]).min())
        and answer.result.status == "optimal"
    )


@pytest.mark.parametrize("installed", [True, False])
@pytest.mark.parametrize("name", ["categorical lightgbm", "categorical xgboost"])
def test_boosters_and_their_files_are_read(name, installed, tmp_path, monkeypatch):
    model, path = regressor(name), tmp_path / "model.json"
    booster = model.booster_ if "lightgbm" in name else model.get_booster()
    booster.save_model(str(path))
    expected = model.predict(POINTS)
    if not installed:
        monkeypatch.setitem(sys.modules, name.split()[1], None)
    assert_allclose(predictor(booster if installed else path)(POINTS), expected, 1e-6)
    assert_allclose(predictor(str(path))(POINTS), expected, 1e-6)
    path.write_bytes(path.read_bytes()[: len(path.read_bytes()) // 3])
    with pytest.raises(InputError, match="model.json: cannot be read as a model"):
        predictor(path)


@pytest.mark.parametrize(
    "fault",
    [
        lambda tree: tree["left_children"].__setitem__(1, 0),
        lambda tree: tree["right_children"].__setitem__(0, 10**6),
        lambda tree: tree["split_indices"].__setitem__(0, 7),
        lambda tree: tree["split_conditions"].pop(),
    ],
    ids=["a cycle", "no such node", "no such input", "a short list"],
)
def test_a_damaged_tree_is_refused_before_a_kernel_sees_it(fault, tmp_path):
    saved = json.loads(regressor("xgboost").get_booster().save_raw("json"))
    fault(saved["learner"]["gradient_booster"]["model"]["trees"][0])
    (tmp_path / "m.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match="cannot be read as a model"):
        predictor(tmp_path / "m.json")


def test_xgboost_stops_at_its_best_iteration():
    X, y = data()
    model = xgboost(early_stopping_rounds=1, learning_rate=1.5).fit(X, y, eval_set=[data(1)], verbose=False)
    assert_allclose(predictor(model)(POINTS), model.predict(POINTS), 1e-6)


class Shifted(linear_model.Ridge):
    def predict(self, X):
        return super().predict(X) + 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (neighbors.KNeighborsRegressor, "KNeighborsRegressor is not supported.*simulation"),
        (lambda: make_pipeline(preprocessing.SplineTransformer(), linear_model.Ridge()), "SplineTransformer is not"),
        (lambda: svm.SVR(kernel=lambda a, b: a @ b.T * 0), "SVR with the kernel"),
        (Shifted, "Shifted in this form .its own prediction is"),
        (lambda: lightgbm(linear_tree=True), "linear_tree"),
        (lambda: xgboost(booster="dart"), "dart"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(make, words):
    model = make().fit(*data())
    with pytest.raises(InputError, match=words):
        predictor(model)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (lambda: {"model": linear_model.Ridge()}, "Ridge is not fitted"),
        (lambda: {"model": [1, 2]}, "list, which is no model"),
        (lambda: {"model": "absent.json"}, "absent.json"),
        (lambda: {"model": regressor("tree"), "output": "margin"}, "is no classifier"),
        (lambda: {"model": regressor("tree"), "output": "deviation"}, "only a Gaussian process"),
        (lambda: {"model": regressor("tree"), "output": "mean"}, "give one of value"),
        (lambda: {"model": regressor("tree"), "hull": np.zeros((4, 2))}, "give rows of 3 numbers"),
        (lambda: {"model": classifier("forest"), "label": "cat"}, "its classes are 0, 1"),
        (lambda: {"model": classifier("svm"), "output": "probability"}, "ask for one of margin, class"),
    ],
)
def test_a_wrong_argument_is_explained(arguments, words):
    with pytest.raises(InputError, match=words):
        predictor(**arguments())


def test_no_pickle_is_loaded_from_a_path(tmp_path):
    (tmp_path / "model.pkl").write_bytes(pickle.dumps(regressor("tree")))
    with pytest.raises(InputError, match="a pickle is code"):
        predictor(tmp_path / "model.pkl")
