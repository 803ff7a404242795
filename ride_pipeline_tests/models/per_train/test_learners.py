"""The three learners, and the bootstrap, on made-up records of one train."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge

from ride_pipeline.models.per_train.forest import forest
from ride_pipeline.models.per_train.least_squares import elm, krls
from ride_pipeline.models.per_train.records import Record
from ride_pipeline.models.per_train.selection import RegressionBatch, TrainModels
from ride_pipeline.models.per_train.settings import ElmSettings, ForestSettings, KrlsSettings

STAGES = np.arange(2)


def problem(x, y, queries, copies=None):
    copies = np.ones(len(x), int) if copies is None else copies
    return RegressionBatch(x[None], y[None, :, None], np.array([1]), copies, queries[None], np.array([0], np.uint32))


def record(days, seed):
    """The train sets out with a delay of pure chance, and then loses 60 s for each unit of its first input."""
    random = np.random.default_rng(seed)
    inputs, start = random.normal(size=(days, 2, 3)), random.normal(100, 30, days)
    return Record("1", STAGES, np.arange(days), inputs, np.column_stack([start, start + 60 * inputs[:, 1, 0]]))


@pytest.mark.parametrize(
    ("learner", "settings"),
    [(forest, ForestSettings), (krls, KrlsSettings), (elm, ElmSettings)],
    ids=["rf", "krls", "elm"],
)
def test_each_learner_recovers_a_planted_coefficient(learner, settings):
    models, unseen = TrainModels(record(120, 0), STAGES, 1, learner, settings(scaling="none"), 0), record(50, 1)
    change = models.forecast(models.select(), unseen.inputs.transpose(1, 0, 2))[1, :, 0]
    assert np.abs(change - 60 * unseen.inputs[:, 1, 0]).mean() < 15  # it is 48 without the input


def test_the_bootstrap_chooses_for_each_checkpoint_how_much_to_trust_the_inputs():
    settings = KrlsSettings(kernel_gammas=[0.3], kernel_lambdas=[1e-4, 100], resamples=20)
    assert TrainModels(record(80, 0), STAGES, 1, krls, settings, 0).select().tolist() == [[1], [0]]


def test_krls_agrees_with_scikit_learn_on_a_bootstrap_sample():
    random = np.random.default_rng(0)
    x, y, queries, copies = random.normal(size=(30, 3)), random.normal(size=30), np.eye(3), random.integers(1, 4, 30)
    found = krls(problem(x, y, queries, copies), KrlsSettings(kernel_gammas=[0.2], kernel_lambdas=[0.01]))
    theirs = KernelRidge(0.01 * copies.sum(), kernel="rbf", gamma=0.2).fit(x.repeat(copies, 0), y.repeat(copies))
    assert found.ravel() == pytest.approx(theirs.predict(queries))


def test_weighting_trees_by_their_out_of_bag_error_favours_the_good_ones():
    """Each tree splits once, on one input drawn at random, and only the first input matters."""
    x = np.random.default_rng(0).choice([-1.0, 1.0], size=(200, 4))
    settings = ForestSettings(trees=40, input_powers=[0], leaf_shares=[0.7], tree_gammas=[1e-6, 20])
    equal, weighted = np.abs(forest(problem(x, x[:, 0], x[:20]), settings)[:, 0, :, 0] - x[:20, 0]).mean(axis=1)
    assert equal > 0.5
    assert weighted < 0.01


def test_a_checkpoint_that_a_train_passes_twice_is_not_taken_for_its_first_passage():
    ring = replace(record(5, 0), itinerary=np.array([4, 9, 7, 9]))
    assert ring.places(np.array([7, 9, 4, 5])).tolist() == [2, -1, 0, -1]
