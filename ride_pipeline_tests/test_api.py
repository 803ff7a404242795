import numpy as np
import pandas as pd
import pytest

from ride_pipeline import RideError, open_data
from ride_pipeline.benchmark.training import train

KEYS = ["ts", "train_id", "service_date"]
DELAYS = [f"future_delay_{slot}" for slot in range(1, 16)]


@pytest.fixture(scope="module")
def data(built):
    return open_data(built.root)


def test_a_forecast_and_a_score_through_the_api(own_built):
    train(own_built, "translation", "small")
    data = open_data(own_built.root)
    table = data.table("gold.eval_table", "small")
    on_time = data.evaluate(table[KEYS].assign(**dict.fromkeys(DELAYS, 0.0)), "small")
    assert on_time.mae == pytest.approx(np.nanmean(np.abs(table[DELAYS].astype(float).to_numpy())))
    assert len(data.predict("translation", "small", "2025-04-02T08:15")) > 0
    assert [standing.model for standing in data.leaderboard("small")] == ["translation"]


def test_a_partition_is_that_part_of_the_table(data):
    whole, april = data.table("silver.journeys"), data.table("silver.journeys", "2025-04")
    assert 0 < len(april) == (whole["service_date"] >= "2025-04-01").sum() < len(whole)


def test_parameters_stay_values(data):
    assert data.sql("select $name as name", {"name": "'; drop table x; --"})["name"][0] == "'; drop table x; --"


@pytest.mark.parametrize("name", ["tabular", "sequential", "graph"])
def test_a_datasets_targets_are_those_of_the_evaluation_table(data, name):
    dataset, table = data.dataset(name, "small", "test"), data.table("gold.eval_table", "small")
    keys, delays = [], []
    for batch in dataset.batches(7):
        arrays, known = batch.arrays, batch.keys["last_known_delay"].to_numpy()
        change = dataset.unscale(arrays["y"])
        keys.append(batch.keys)
        delays.append(
            change + known[arrays["future_train"]] if name == "graph" else (change + known[:, None])[arrays["y_mask"]]
        )
        assert {key: arrays[key].shape[-1] for key in dataset.columns} == {
            key: len(columns) for key, columns in dataset.columns.items()
        }
    assert dataset.rows == len(table)
    assert pd.concat(keys)["train_id"].tolist() == table["train_id"].tolist()
    truth = table[DELAYS].astype(float).to_numpy()
    np.testing.assert_allclose(np.concatenate(delays), truth[~np.isnan(truth)], atol=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: data.table("silver.events; select 1"), "There is no table"),
        (lambda data: data.table("silver.events", "2024-01"), "It has 2025-03, 2025-04"),
        (lambda data: data.sql("from nowhere"), "nowhere"),
        (lambda data: data.dataset("tabular", "lite"), "ride build --tier lite"),
        (lambda data: data.dataset("tabular", "small", "validation"), "train and test"),
        (lambda data: data.dataset("graph_event", "small"), "gold.graph_event"),
        (lambda data: data.predict("mlp", "small", "2025-04-02T08:00"), "ride train mlp"),
        (lambda data: open_data(data.path / "absent"), "has no data yet"),
    ],
)
def test_a_mistake_says_what_there_is(data, call, message):
    with pytest.raises(RideError, match=message):
        call(data)
