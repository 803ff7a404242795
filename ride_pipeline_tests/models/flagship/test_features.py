import json

import numpy as np

from ride_pipeline.gold.arrays import key
from ride_pipeline.models.flagship.feature_batch import feature_batches
from ride_pipeline.models.flagship.feature_table import FAMILIES, quantiles
from ride_pipeline.store.folder import DataFolder


def test_the_listed_names_are_those_of_the_columns(tier, ride, tmp_path):
    listed = json.loads(ride(DataFolder(tmp_path / "no data"), "features", "--json").stdout)
    (batch,) = feature_batches(tier.test, [])

    of_rows, of_slots = ([row["name"] for row in listed if row["level"] == level] for level in ("train", "event"))

    assert len(set(of_rows)) == batch.row_features.shape[1] + batch.row_keys.shape[1]
    assert len(set(of_slots)) == batch.slot_features.shape[1] + batch.slot_keys.shape[1]
    assert {row["family"] for row in listed} == {"journey", *FAMILIES}
    delay = 60 * np.sinh(batch.row_features[:, of_rows.index("last_known_delay_sec")].astype(float))
    np.testing.assert_allclose(delay, tier.test.state.last_known_delay[batch.row], rtol=0.01)
    np.testing.assert_array_equal(
        np.flatnonzero(batch.slot_features[:, of_slots.index("is_next")]), batch.first_slot[:-1]
    )


def test_quantiles_leave_out_what_is_unknown():
    values = np.random.default_rng(0).normal(size=(50, 7))
    values[:, 1:][values[:, 1:] > 0.3] = values[0] = np.nan

    found = quantiles(values, {"q10": 0.1, "q50": 0.5})

    assert np.isnan(found[0]).all()
    np.testing.assert_allclose(found[1:], np.nanquantile(values[1:], (0.1, 0.5), axis=1).T, atol=1e-6)


def test_the_keys_that_saved_models_hold_stay_the_same():
    assert key(np.array([1, 2]), np.array([2, 1])).tolist() == [-7952924637856138270, -6474273705713244569]
