"""Kernel regularized least squares and the extreme learning machine, as stacked linear systems."""

from collections.abc import Iterator

import numpy as np

from ride_pipeline.gold.arrays import Floats
from ride_pipeline.models.per_train.selection import RegressionBatch
from ride_pipeline.models.per_train.settings import ElmSettings, KrlsSettings


def krls(problem: RegressionBatch, settings: KrlsSettings) -> Floats:
    """Solves `(K + n λ I) α = y` with a Gaussian kernel, for every γ and λ."""  # noqa: RUF002
    rows = np.concatenate([problem.x, problem.queries], axis=1)
    lengths = (rows**2).sum(axis=2)
    distances = lengths[:, :, None] + lengths[:, None, : len(problem.copies)] - 2 * rows @ problem.x.mT
    penalties = problem.copies.sum() * np.array(settings.kernel_lambdas)
    kernels = (np.exp(-gamma * distances) for gamma in settings.kernel_gammas)
    return np.stack([answer for kernel in kernels for answer in _ridge(problem, kernel, penalties)])


def elm(problem: RegressionBatch, settings: ElmSettings) -> Floats:
    """A random hidden layer `A`, and the output weights `(AᵀA + λ I)⁻¹ Aᵀ y`, for every width and λ.

    They equal `Aᵀ (A Aᵀ + λ I)⁻¹ y`, which costs the same however wide the layer is.
    """
    rows, inputs = np.concatenate([problem.x, problem.queries], axis=1), problem.x.shape[2]
    shape = max(settings.neurons), inputs + 1
    weights = np.stack([np.random.default_rng(seed).standard_normal(shape) for seed in problem.seeds]).mT
    hidden = np.tanh((rows @ weights[:, 1:] + weights[:, :1]) / np.sqrt(inputs + 1))
    kernels = (hidden[..., :width] @ hidden[:, : len(problem.copies), :width].mT for width in settings.neurons)
    return np.stack(
        [answer for kernel in kernels for answer in _ridge(problem, kernel, np.array(settings.elm_lambdas))]
    )


def _ridge(problem: RegressionBatch, kernel: Floats, penalties: Floats) -> Iterator[Floats]:
    """Solve for each penalty. `kernel` is (stages, days + queries, days); a day drawn twice has half the penalty."""
    days = len(problem.copies)
    for penalty in penalties:
        yield kernel[:, days:] @ np.linalg.solve(kernel[:, :days] + np.diag(penalty / problem.copies), problem.y)
