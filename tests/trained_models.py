"""Small fitted models of every kind that can be imported, on a box that is not the unit cube."""

import warnings
from functools import cache

import numpy as np
import pytest
from sklearn import cross_decomposition, ensemble, kernel_ridge, linear_model, preprocessing, svm, tree
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, DotProduct, Matern, RationalQuadratic, WhiteKernel
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, OneHotEncoder, PolynomialFeatures, StandardScaler

BOX = np.array([[100.0, 300.0], [-0.02, 0.01], [0, 4]])  # the last input is an integer


def data(seed=0, rows=150):
    rng = np.random.default_rng(seed)
    U = rng.random((rows, 3))
    X = BOX[:, 0] + U * np.ptp(BOX, axis=1)
    X[:, 2] = rng.integers(0, 5, rows)
    y = np.sin(U[:, :2] @ rng.normal(0, 4, 2)) + np.cos(5 * U[:, 1]) + rng.normal(size=5)[X[:, 2].astype(int)] / 2
    return X, y + 0.05 * rng.normal(size=rows)


def scaled(estimator):
    return make_pipeline(StandardScaler(), estimator)


def network(activation, kind=MLPRegressor):
    return scaled(kind(hidden_layer_sizes=(7, 6), activation=activation, solver="lbfgs", max_iter=60, random_state=0))


def process(kernel, **more):
    return scaled(GaussianProcessRegressor(kernel, **{"alpha": 1e-2, "optimizer": None} | more))


def one_hot(estimator, **more):
    columns = [("kind", OneHotEncoder(sparse_output=False, **more), [2]), ("size", StandardScaler(), slice(0, 2))]
    return make_pipeline(ColumnTransformer(columns), estimator)


def lightgbm(kind="Regressor", **more):
    options = {"n_estimators": 15, "min_child_samples": 4, "verbose": -1, "n_jobs": 1, "min_data_per_group": 3}
    return getattr(pytest.importorskip("lightgbm"), f"LGBM{kind}")(**options | more)


def xgboost(kind="Regressor", **more):
    return getattr(pytest.importorskip("xgboost"), f"XGB{kind}")(n_estimators=15, max_depth=3, n_jobs=1, **more)


CATEGORICAL = {"enable_categorical": True, "feature_types": ["q", "q", "c"], "max_cat_to_onehot": 1}
REGRESSORS = {
    "ridge of polynomials": lambda: make_pipeline(MinMaxScaler(), PolynomialFeatures(3), linear_model.Ridge(1e-3)),
    "poisson regression": lambda: scaled(linear_model.PoissonRegressor()),
    "pls": lambda: cross_decomposition.PLSRegression(2),
    "search": lambda: GridSearchCV(scaled(linear_model.Lasso()), {"lasso__alpha": [0.01, 0.1]}, cv=2),
    **{f"svr {k}": lambda k=k: scaled(svm.SVR(kernel=k, coef0=0.3)) for k in ("linear", "rbf", "poly", "sigmoid")},
    "kernel ridge": lambda: scaled(kernel_ridge.KernelRidge(kernel="rbf", alpha=0.1)),
    **{f"network {a}": lambda a=a: network(a) for a in ("relu", "tanh", "logistic", "identity")},
    "one-hot network": lambda: one_hot(MLPRegressor(hidden_layer_sizes=(6,), solver="lbfgs", random_state=0)),
    "tree": lambda: tree.DecisionTreeRegressor(max_depth=6),
    "scaled forest": lambda: scaled(ensemble.RandomForestRegressor(8, max_depth=5, random_state=0)),
    "extra trees": lambda: make_pipeline(preprocessing.RobustScaler(), ensemble.ExtraTreesRegressor(5, random_state=0)),
    "one-hot booster": lambda: one_hot(ensemble.GradientBoostingRegressor(n_estimators=20), drop="first"),
    "booster after pca": lambda: make_pipeline(
        StandardScaler(), PCA(whiten=True), ensemble.GradientBoostingRegressor(n_estimators=9)
    ),
    "histogram": lambda: ensemble.HistGradientBoostingRegressor(
        max_iter=15, min_samples_leaf=4, categorical_features=[2]
    ),
    "poisson histogram": lambda: ensemble.HistGradientBoostingRegressor(loss="poisson", max_iter=15),
    "log target": lambda: TransformedTargetRegressor(network("relu"), func=np.log, inverse_func=np.exp),
    "scaled target": lambda: TransformedTargetRegressor(tree.DecisionTreeRegressor(), transformer=StandardScaler()),
    "gaussian process": lambda: process(2.0 * RBF([1, 0.7, 2]) * RBF(3.0) + WhiteKernel(0.01), normalize_y=True),
    "narrow process": lambda: process(RBF(0.15)),
    **{f"matern {nu}": lambda nu=nu: process(Matern(1.5, nu=nu)) for nu in (0.5, 1.5, 2.5)},
    "sum of kernels": lambda: process(0.5 * RBF(2.0) + Matern(1.0, nu=1.5) + ConstantKernel(0.3)),
    "product of kernels": lambda: process(RBF(3.0) * Matern(2.0, nu=2.5)),
    "other kernels": lambda: process(RationalQuadratic(1.5) + 0.1 * DotProduct()),
    "lightgbm": lightgbm,
    "categorical lightgbm": lambda: lightgbm(categorical_column=[2], max_cat_to_onehot=1, cat_smooth=1),
    "lightgbm forest": lambda: lightgbm(boosting_type="rf", bagging_freq=1, bagging_fraction=0.7),
    "poisson lightgbm": lambda: lightgbm(objective="poisson"),
    "xgboost": xgboost,
    "scaled xgboost": lambda: scaled(xgboost()),
    "categorical xgboost": lambda: xgboost(**CATEGORICAL),
    "gamma xgboost": lambda: xgboost(objective="reg:gamma"),
}
CLASSIFIERS = {
    "logistic": lambda: scaled(linear_model.LogisticRegression()),
    "linear svm": lambda: scaled(svm.LinearSVC()),
    "network": lambda: network("relu", MLPClassifier),
    "forest": lambda: ensemble.RandomForestClassifier(6, max_depth=4, random_state=0),
    "booster": lambda: ensemble.GradientBoostingClassifier(n_estimators=10),
    "histogram": lambda: ensemble.HistGradientBoostingClassifier(max_iter=8),
    "lightgbm": lambda: lightgbm("Classifier"),
    "xgboost": lambda: xgboost("Classifier"),
    "svm": lambda: scaled(svm.SVC()),
}


@cache
def regressor(name, seed=0):
    few = any(word in name for word in ("process", "matern", "kernels", "poly"))
    X, y = data(seed, 30 if few else 150)
    with warnings.catch_warnings(action="ignore"):
        return REGRESSORS[name]().fit(X, y + 4 * any(word in name for word in ("poisson", "gamma", "log target")))


@cache
def classifier(name, classes=2):
    X, y = data()
    with warnings.catch_warnings(action="ignore"):
        return CLASSIFIERS[name]().fit(X, np.digitize(y, np.quantile(y, np.arange(1, classes) / classes)))


def grid(count=40):
    axes = [np.linspace(*BOX[0], count), np.linspace(*BOX[1], count), np.arange(5.0)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
