"""The paper's six baselines, from scikit-learn. Each takes flat inputs and gives the change of delay."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.ensemble import RandomForestRegressor
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeCV
from sklearn.neural_network import BernoulliRBM, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVR

from ride_pipeline.gold.arrays import Array

Predictor = Callable[[Array], Array]

_BATCH = 256


@dataclass(frozen=True)
class Effort:
    seed: int
    epochs: int  # unsupervised stages get half as many
    trees: int
    slow_cases: int  # what SVR, DELM and the forest learn from, at most

    def few(self, x: Array, y: Array) -> tuple[Array, Array]:
        chosen = np.random.default_rng(self.seed).permutation(len(x))[: self.slow_cases]
        return x[chosen], y[chosen]


def svr(x: Array, y: Array, effort: Effort) -> Predictor:
    model = LinearSVR(C=0.02, loss="epsilon_insensitive", max_iter=30 * effort.epochs, random_state=effort.seed)
    return partial(_predict, model.fit(*effort.few(x, y)))


def delm(x: Array, y: Array, effort: Effort) -> Predictor:
    """Three layers of Gaussian neurons centred on random cases. Only the last, linear layer learns."""
    x, y = effort.few(x, y)
    layers = []
    for number in range(3):
        gamma = 0.25 / max(float(x.var(axis=0).sum()), 1e-9)
        layers.append(Nystroem(gamma=gamma, n_components=min(512, len(x)), random_state=effort.seed + number))
        x = layers[-1].fit_transform(x)
    return partial(_predict, make_pipeline(*layers, RidgeCV(np.logspace(-3, 2, 6)).fit(x, y)))


def forest(x: Array, y: Array, effort: Effort) -> Predictor:
    model = RandomForestRegressor(
        effort.trees, max_depth=12, max_features=0.1, min_samples_leaf=5, random_state=effort.seed
    )
    return partial(_predict, model.fit(*effort.few(x, y)))


def mlp(x: Array, y: Array, effort: Effort) -> Predictor:
    return partial(_predict, _perceptron((128,) * 5, len(x), effort.epochs, effort.seed).fit(x, y))


def dbn(x: Array, y: Array, effort: Effort) -> Predictor:
    """Two Boltzmann machines learn one after the other, and a perceptron goes on from their weights."""
    model = _perceptron((256, 256), len(x), effort.epochs, effort.seed)
    model.partial_fit(x[:_BATCH], y[:_BATCH])  # makes the layers
    signal, visible = x, expit(x)  # a machine takes probabilities
    for layer in range(2):
        machine = BernoulliRBM(
            256, learning_rate=0.01, batch_size=_BATCH, n_iter=_half(effort), random_state=effort.seed
        )
        weights = machine.fit(visible).components_.T.astype(x.dtype)
        # As they come, the units are nearly alike, and most would never switch a ReLU on.
        weights -= weights.mean(axis=1, keepdims=True)
        drive = signal @ weights
        mean, spread = drive.mean(axis=0), np.maximum(drive.std(axis=0), 1e-6)
        model.coefs_[layer][:], model.intercepts_[layer][:] = weights / spread, -mean / spread
        drive = (drive - mean) / spread
        signal, visible = np.maximum(drive, 0), expit(drive)
    return partial(_predict, model.set_params(warm_start=True).fit(x, y))


def autoencoder(x: Array, y: Array, effort: Effort) -> Predictor:
    """The perceptron, on the 128 numbers from which an autoencoder rebuilds its input."""
    coder = _perceptron((256, 128, 256), len(x), _half(effort), effort.seed).fit(x, x)

    def encoded(values: Array) -> Array:
        for weights, bias in zip(coder.coefs_[:2], coder.intercepts_[:2], strict=True):
            values = np.maximum(values @ weights + bias, 0)
        return values

    predict = mlp(encoded(x), y, effort)
    return lambda values: predict(encoded(values))


def _predict(model: Any, x: Array) -> Array:
    return np.asarray(model.predict(x))


def _perceptron(layers: tuple[int, ...], cases: int, epochs: int, seed: int) -> MLPRegressor:
    return MLPRegressor(hidden_layer_sizes=layers, batch_size=min(_BATCH, cases), max_iter=epochs, random_state=seed)


def _half(effort: Effort) -> int:
    return -(-effort.epochs // 2)


BASELINES: dict[str, Callable[[Array, Array, Effort], Predictor]] = {
    "SAE+FCNN": autoencoder,
    "DBN": dbn,
    "MLP": mlp,
    "RF": forest,
    "DELM": delm,
    "SVR": svr,
}
