"""Every model on another railway, whose journeys have holes and whose stations have no position or line at all."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.gold.arrays import moments
from ride_pipeline.gold.journeys import ARRIVAL, DEPARTURE
from ride_pipeline.gold.tier.as_of import snapshot_at
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import last_known_delays
from ride_pipeline.models.registry import MODELS
from ride_pipeline.silver.as_of import read_own_rows
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests import other_railway
from ride_pipeline_tests.building import build
from ride_pipeline_tests.models.fitting import fitted


@pytest.fixture(scope="module")
def tier(other_files, tmp_path_factory):
    files, folder = tmp_path_factory.mktemp("files"), DataFolder(tmp_path_factory.mktemp("unplaced"))
    stops, visits, trips = (pd.read_csv(path, dtype=str) for path in other_files)
    # The first express each way is seen only once.
    unseen = visits.trip_id_performed.str.contains("-2-360-") & (visits.trip_stop_sequence != "3")
    visits.loc[unseen, ["actual_arrival_time", "actual_departure_time"]] = None
    folder.settings_file.write_text(other_railway.SETTINGS)
    for path, rows in zip(other_files, (stops.assign(stop_lat=None, stop_lon=None), visits, trips), strict=True):
        rows.to_csv(files / path.name, index=False)
        ingest_file(folder, files / path.name)
    build(folder, "small")
    return BuiltTier(folder, "small")


@pytest.fixture(scope="module")
def own_snapshot(tier, other_files, tmp_path_factory):
    """The snapshot that `ride predict --events` makes of a file with one day's stop visits."""
    path = tmp_path_factory.mktemp("events") / "today.csv"
    pd.read_csv(other_files[1], dtype=str).query("service_date == '2025-04-02'").to_csv(path, index=False)
    return snapshot_at(tier.folder, tier.artifacts, datetime(2025, 4, 2, 8, 15), read_own_rows(tier.folder, path))


def test_a_users_own_trains_have_their_categories(own_snapshot):
    journeys = own_snapshot.journeys

    found = np.array(journeys.profile.category_names)[journeys.category]

    assert found.tolist() == ["Express" if train.startswith("T2") else "Local" for train in journeys.train_id]
    assert set(found) == {"Express", "Local"}


def test_the_railway_has_every_kind_of_hole(tier):
    journeys = tier.train.journeys
    departs = journeys.event_type == DEPARTURE

    assert (journeys.event_type[journeys.is_first] == ARRIVAL).any()
    assert (journeys.is_first & journeys.is_last).any()
    assert (departs & np.roll(departs, 1) & ~journeys.is_first).any()
    assert tier.artifacts.network.points["lat"].null_count == len(other_railway.STATIONS)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", MODELS)
def test_the_model_learns_and_forecasts_a_moment_as_it_does_a_test_snapshot(tier, own_snapshot, name, tmp_path):
    model, test = fitted(name, tier, tmp_path), tier.test
    busiest, real = np.diff(test.first_row).argmax(), test.future().real
    rows = test.rows_of(np.array([busiest]))

    delay = model.predict(test).delay
    alone = model.predict(snapshot_at(tier.folder, tier.artifacts, moments(test.times[busiest]).item())).delay

    assert np.isfinite(delay[real]).all()
    assert (delay != last_known_delays(test))[real].any() == (name != "translation")
    np.testing.assert_allclose(alone[real[rows]], delay[rows][real[rows]], atol=0.05)
    assert np.isfinite(model.predict(own_snapshot).delay[own_snapshot.future().real]).all()
