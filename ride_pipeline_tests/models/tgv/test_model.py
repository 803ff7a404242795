import numpy as np
import pytest

from ride_pipeline.models.tgv.embeddings import SPECIAL_POINTS, itinerary_lengths
from ride_pipeline.models.tgv.model import Tgv
from ride_pipeline_tests.models.planted import (
    HOP,
    LONE,
    at,
    knock_on_error,
    train_of,
)

TGV = {"width": 32, "feed_forward": 32, "past_events": 4, "future_events": 4, "pretraining_steps": 150, "lr": 6e-3}


@pytest.fixture(scope="module")
def tgv(fit):
    return fit(Tgv, **TGV, epochs=10, arrived_minutes=20, arrived_share=1)


def test_tgv_learns_the_knock_on_from_a_train_that_has_arrived(planted, tgv):
    assert knock_on_error(tgv, planted.test) < 24


def test_tgv_has_tokens_for_trains_lately_arrived_and_about_to_leave(planted, tgv):
    # Leader 100 arrives at 550, and leader 101 is to leave at 2400.
    snapshots = at(planted, 1679, 1680, 1749, 1750)
    attention = tgv.attention(snapshots, np.flatnonzero(train_of(snapshots) == "200"))
    others = attention[attention.other_train_id != "200"].groupby("ts").other_train_id.agg(sorted).tolist()
    assert others == [["100"], ["100", "101"], ["100", "101"], ["101"]]
    assert attention.groupby("other_train_id").other_is.first().tolist() == ["arrived", "leaving", "running"]
    assert attention.groupby("ts").weight.sum().tolist() == pytest.approx([1] * 4)


def test_tgv_embeds_points_by_running_time_and_trains_by_itinerary(planted, tgv, fit):
    pairs, lengths = itinerary_lengths(planted.train.journeys, np.arange(1, 6))
    assert lengths[pairs.tolist().index([1, 3])] == pytest.approx([2 * HOP / 60, 2])  # from point 2 to point 4
    assert len(tgv.module.points) == SPECIAL_POINTS + 5

    frozen = fit(Tgv, **TGV, epochs=1, batch_size=2000, tune_train_embeddings=False)
    table = frozen.module.trains.weight[1:].numpy()
    from_first = np.linalg.norm(table - table[0], axis=1)
    assert frozen.vocabulary.trains[-1] == LONE
    assert from_first[-1] > 3 * from_first[:-1].max()


def test_tgv_forecasts_nothing_in_the_past(planted, fit):
    model = fit(Tgv, **TGV | {"pretraining_steps": 1}, epochs=1, batch_size=2000, scaling="log")
    model.module.changes[0] = -10_000
    future = planted.test.future()
    assert (model.predict(planted.test).delay + future.planned_in)[future.real] == pytest.approx(0)
