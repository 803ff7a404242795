"""Random forests whose trees are weighted by their out-of-bag error.

A forest here learns from about a hundred rows, where a library's call costs more than its trees. So this is compiled.
"""

from itertools import product
from typing import Any

import numba
import numpy as np
from scipy.special import softmax

from ride_pipeline.gold.arrays import Counts, Floats, Indices
from ride_pipeline.models.per_train.selection import RegressionBatch
from ride_pipeline.models.per_train.settings import ForestSettings

_LEAF = -1

Sample = tuple[Floats, Floats, Indices]  # x (rows, inputs), y (rows, outputs), and the rows in order of each input


def forest(problem: RegressionBatch, settings: ForestSettings) -> Floats:
    """Fit a random forest at each point of the grid, and forecast the queries, as a `Learner` does.

    The grid is samples per tree, inputs tried per split, leaf size and the γ of the weights `exp(-γ error)`.
    Only the first two need trees of their own: larger leaves are the same trees cut short.
    """  # noqa: RUF002
    stages, queries, inputs = problem.queries.shape
    bag = np.repeat(np.arange(len(problem.copies)), problem.copies)
    leaf_sizes = np.sort(len(bag) * np.array(settings.leaf_shares) + 1)[::-1].astype(np.int64)
    gammas = np.array(settings.tree_gammas)[:, None, None, None]
    kinds = list(product(settings.sample_shares, settings.input_powers))
    found = np.zeros((len(kinds), len(gammas), len(leaf_sizes), stages, queries, problem.y.shape[2]))
    for stage, outputs in enumerate(problem.outputs):
        x, y = np.ascontiguousarray(problem.x[stage]), np.ascontiguousarray(problem.y[stage, :, :outputs])
        sample = x, y, np.ascontiguousarray(x.argsort(axis=0, kind="stable").T)
        asked = np.ascontiguousarray(problem.queries[stage])
        for kind, (share, power) in enumerate(kinds):
            sizes = settings.trees, max(1, int(share * len(bag))), round(inputs**power)
            answers, errors = grow_trees(sample, bag, asked, sizes, leaf_sizes, problem.seeds[stage])
            weights = softmax(-gammas * errors, axis=1)
            found[kind, :, :, stage, :, :outputs] = np.einsum("gtlo,tlqo->glqo", weights, answers)
    return found.reshape(len(kinds) * len(gammas) * len(leaf_sizes), *found.shape[3:])


@numba.njit(cache=True, nogil=True, fastmath=True)  # type: ignore[untyped-decorator]
def grow_trees(
    sample: Sample, bag: Indices, queries: Floats, sizes: tuple[int, int, int], leaf_sizes: Counts, seed: int
) -> tuple[Floats, Floats]:
    """Grow a forest. Returns its forecasts and mean absolute out-of-bag errors, by tree and descending leaf size."""
    np.random.seed(seed)
    (x, y, _), (trees, samples, tried) = sample, sizes
    rows, outputs = y.shape
    answers = np.zeros((trees, len(leaf_sizes), len(queries), outputs))
    errors = np.zeros((trees, len(leaf_sizes), outputs))
    # A node's children are `child` and the one after it.
    child, column, threshold = np.zeros(2 * rows, np.int64), np.zeros(2 * rows, np.int64), np.zeros(2 * rows)
    size, mean = np.zeros(2 * rows), np.zeros((2 * rows, outputs))
    copies, node_of = np.zeros(rows), np.zeros(rows, np.int64)
    scratch = np.arange(x.shape[1]), np.zeros(outputs)
    for tree in range(trees):
        copies[:], node_of[:] = 0, _LEAF
        for _ in range(samples):
            row = bag[int(np.random.random() * len(bag))]
            copies[row], node_of[row] = copies[row] + 1, 0
        node, nodes = 0, 1
        while node < nodes:
            size[node], mean[node], child[node] = 0, 0, _LEAF
            for row in range(rows):
                if node_of[row] == node:
                    size[node] += copies[row]
                    for output in range(outputs):
                        mean[node, output] += copies[row] * y[row, output]
            for output in range(outputs):
                mean[node, output] /= size[node]
            if size[node] > leaf_sizes[-1]:
                best = _best_split(sample, copies, node_of, (node, size[node], mean[node]), scratch, tried)
                column[node], threshold[node] = best
                if column[node] != _LEAF:
                    child[node], nodes = nodes, nodes + 2
                    for row in range(rows):
                        if node_of[row] == node:
                            node_of[row] = child[node] + (x[row, column[node]] > threshold[node])
            node += 1

        left_out = 0
        for row in range(rows + len(queries)):
            if row < rows and copies[row] > 0:
                continue
            left_out += row < rows
            point, node = x[row] if row < rows else queries[row - rows], 0
            for cut in range(len(leaf_sizes)):
                while child[node] != _LEAF and size[node] > leaf_sizes[cut]:
                    node = child[node] + (point[column[node]] > threshold[node])
                for output in range(outputs):
                    if row < rows:
                        errors[tree, cut, output] += abs(mean[node, output] - y[row, output])
                    else:
                        answers[tree, cut, row - rows, output] = mean[node, output]
        # With no row to judge it by, a tree is taken to err by one deviation.
        errors[tree] = errors[tree] / left_out if left_out else errors[tree] + 1
    return answers, errors


@numba.njit(cache=True, nogil=True, fastmath=True)  # type: ignore[untyped-decorator]
def _best_split(
    sample: Sample, copies: Floats, node_of: Indices, at: tuple[int, float, Floats], scratch: Any, tried: int
) -> tuple[int, float]:
    """The column and threshold that remove the most squared error, among `tried` columns that vary in the node."""
    (x, y, order), (node, size, mean), (columns, left) = sample, at, scratch
    best, best_column, best_threshold = 1e-12, _LEAF, 0.0
    for place in range(len(columns)):
        if not tried:
            break
        other = place + int(np.random.random() * (len(columns) - place))
        columns[place], columns[other] = columns[other], columns[place]
        column = columns[place]
        if x[order[column, 0], column] == x[order[column, -1], column]:
            continue
        left[:] = 0
        count, removed, below, varies = 0.0, 0.0, 0.0, False
        for row in order[column]:
            if node_of[row] != node:
                continue
            value = x[row, column]
            if count > 0 and value > below:
                varies = True
                if removed > best * count * (size - count):
                    best, best_column, best_threshold = removed / (count * (size - count)), column, (below + value) / 2
            count, removed, below = count + copies[row], 0.0, value
            for output in range(len(left)):
                left[output] += copies[row] * (y[row, output] - mean[output])
                removed += left[output] * left[output]
        tried -= varies
    return best_column, best_threshold
