import tracemalloc

import numpy as np
import pytest

from ride_pipeline.gold.datasets import tabular
from ride_pipeline.models.ride import tabular_rows
from ride_pipeline.models.ride.tabular_rows import TabularRows

ALL_COLUMNS = np.arange(len(tabular.FEATURES))


@pytest.mark.parametrize("columns", [ALL_COLUMNS, ALL_COLUMNS[::3]])
@pytest.mark.parametrize("cache_bytes", [0, 1 << 30])
def test_any_rows_in_any_order_are_those_of_the_dataset(tier, monkeypatch, cache_bytes, columns):
    monkeypatch.setattr(tabular_rows, "CACHE_BYTES", cache_bytes)
    features = TabularRows(tier.test, tier.artifacts.tabular, columns)
    whole = tabular.inputs(tier.test, slice(None), tier.artifacts.tabular)[:, columns]
    for rows in np.random.default_rng(0).integers(tier.test.rows, size=(20, 30)):
        found = features[rows]
        assert np.array_equal(found, whole[rows])
        found[:] = np.nan  # a batch is the caller's to change


def test_a_split_that_is_too_large_is_never_held(tier, monkeypatch):
    expanded = tabular.inputs(tier.train, slice(None), tier.artifacts.tabular).nbytes
    monkeypatch.setattr(tabular_rows, "CACHE_BYTES", expanded - 1)
    tracemalloc.start()
    features = TabularRows(tier.train, tier.artifacts.tabular, ALL_COLUMNS)
    for rows in np.array_split(np.arange(tier.train.rows), 40):
        features[rows]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < expanded / 4
