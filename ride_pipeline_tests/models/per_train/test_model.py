import pytest

from ride_pipeline.models.per_train.model import PerTrainElm, PerTrainForest, PerTrainKrls
from ride_pipeline_tests.models.planted import (
    at,
    knock_on_error,
)


@pytest.mark.parametrize("kind", [PerTrainForest, PerTrainKrls, PerTrainElm])
def test_per_train_models_learn_the_knock_on_and_leave_an_unseen_train_to_translation(planted, fit, kind):
    model = fit(kind)
    assert knock_on_error(model, planted.test) < 24
    stranger = model.predict(at(planted, 30_000 + 250))
    assert stranger.fallback.all()
    assert (stranger.delay == 70).all()
