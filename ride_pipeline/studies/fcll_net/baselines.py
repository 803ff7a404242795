"""The paper's six baselines. Each is fitted to inputs (cases, features) and changes of delay in minutes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.ensemble import RandomForestRegressor
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.neural_network import BernoulliRBM, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import LinearSVR

from ride_pipeline.gold.arrays import Floats

Predictor = Any  # a fitted scikit-learn regressor

PENALTIES = (0.01, 0.1, 0.5, 1, 2, 5, 10, 100)

_BATCH = 256


@dataclass(frozen=True)
class Budget:
    seed: int
    epochs: int
    trees: int
    slow_cases: int  # what SVR, DELM and the forest learn from, at most

    @property
    def pretraining_epochs(self) -> int:
        return -(-self.epochs // 2)

    def subsample(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        chosen = np.random.default_rng(self.seed).permutation(len(x))[: self.slow_cases]
        return x[chosen], y[chosen]


def svr(x: Floats, y: Floats, budget: Budget) -> Predictor:
    """Fit a linear SVR, with the penalty of the paper's grid that does best on a held-out fifth of the cases."""
    model = LinearSVR(loss="epsilon_insensitive", max_iter=30 * budget.epochs, random_state=budget.seed)
    held_out = ShuffleSplit(1, test_size=0.2, random_state=budget.seed)
    search = GridSearchCV(model, {"C": PENALTIES}, scoring="neg_mean_absolute_error", cv=held_out)
    return search.fit(*budget.subsample(x, y))


def delm(x: Floats, y: Floats, budget: Budget) -> Predictor:
    """Fit a ridge regression on three layers of Gaussian neurons, which are centred on random cases."""
    x, y = budget.subsample(x, y)
    layers = []
    for number in range(3):
        gamma = 0.25 / max(float(x.var(axis=0).sum()), 1e-9)
        layers.append(Nystroem(gamma=gamma, n_components=min(512, len(x)), random_state=budget.seed + number))
        x = layers[-1].fit_transform(x)
    return make_pipeline(*layers, RidgeCV(np.logspace(-3, 2, 6)).fit(x, y))


def forest(x: Floats, y: Floats, budget: Budget) -> Predictor:
    model = RandomForestRegressor(
        budget.trees, max_depth=12, max_features=0.1, min_samples_leaf=5, random_state=budget.seed
    )
    return model.fit(*budget.subsample(x, y))


def mlp(x: Floats, y: Floats, budget: Budget) -> Predictor:
    return _mlp_regressor((128,) * 5, len(x), budget.epochs, budget.seed).fit(x, y)


def dbn(x: Floats, y: Floats, budget: Budget) -> Predictor:
    """Pre-train two Boltzmann machines one after the other, and fit a perceptron from their weights."""
    model = _mlp_regressor((256, 256), len(x), budget.epochs, budget.seed)
    model.partial_fit(x[:_BATCH], y[:_BATCH])  # makes the layers
    signal, visible = x, expit(x)  # a machine takes probabilities
    for layer in range(2):
        machine = BernoulliRBM(
            256, learning_rate=0.01, batch_size=_BATCH, n_iter=budget.pretraining_epochs, random_state=budget.seed
        )
        weights = machine.fit(visible).components_.T.astype(x.dtype)
        # As they come, the units are nearly alike, and most would never switch a ReLU on.
        weights -= weights.mean(axis=1, keepdims=True)
        activation = signal @ weights
        mean, deviation = activation.mean(axis=0), np.maximum(activation.std(axis=0), 1e-6)
        model.coefs_[layer][:], model.intercepts_[layer][:] = weights / deviation, -mean / deviation
        activation = (activation - mean) / deviation
        signal, visible = np.maximum(activation, 0), expit(activation)
    return model.set_params(warm_start=True).fit(x, y)


def autoencoder(x: Floats, y: Floats, budget: Budget) -> Predictor:
    """Fit the perceptron on an autoencoder's 128 codes."""
    network = _mlp_regressor((256, 128, 256), len(x), budget.pretraining_epochs, budget.seed).fit(x, x)

    def encoded(values: Floats) -> Floats:
        for weights, bias in zip(network.coefs_[:2], network.intercepts_[:2], strict=True):
            values = np.maximum(values @ weights + bias, 0)
        return values

    return make_pipeline(FunctionTransformer(encoded), mlp(encoded(x), y, budget))


def _mlp_regressor(layers: tuple[int, ...], cases: int, epochs: int, seed: int) -> MLPRegressor:
    return MLPRegressor(hidden_layer_sizes=layers, batch_size=min(_BATCH, cases), max_iter=epochs, random_state=seed)


BASELINES: dict[str, Callable[[Floats, Floats, Budget], Predictor]] = {
    "SAE+FCNN": autoencoder,
    "DBN": dbn,
    "MLP": mlp,
    "RF": forest,
    "DELM": delm,
    "SVR": svr,
}
