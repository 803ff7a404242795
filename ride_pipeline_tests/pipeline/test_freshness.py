from datetime import datetime, timedelta

import pytest

from ride_pipeline.pipeline.freshness import freshness, keep_current, left_to_fetch
from ride_pipeline.runtime.clock import BRUSSELS
from ride_pipeline.sources.open_meteo.quota import Ledger
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.sources.weather.coverage import WEATHER_FILE
from ride_pipeline.store.folder import DataFolder


@pytest.fixture
def real(own_built):
    """Rail data up to 4 April 2025, no longer marked as made up."""
    own_built.settings_file.unlink()
    return DataFolder(own_built.root)


def late(folder, now=None):
    return [source.source for source in freshness(folder, now) if source.late]


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=BRUSSELS)


def test_ingested_data_is_never_late(real):
    assert late(real) == []
    assert [source.latest for source in freshness(real) if source.source != "network"] == [
        "2025-04-04",
        "2025-04",
        "2025-04-05",
    ]


def test_made_up_data_is_never_late(own_built):
    keep_current(own_built)
    assert late(own_built) == []


def test_each_source_is_late_from_when_it_is_due(real):
    keep_current(real)
    assert late(real, at("2025-04-06 08:59")) == []
    assert late(real, at("2025-04-06 09:00")) == late(real, at("2025-06-11 23:59")) == ["daily"]
    assert late(real, at("2025-06-12 00:00")) == ["daily", "monthly"]


def test_missing_weather_is_late_only_once_it_has_stopped_arriving(real):
    (weather,) = raw_files(real, WEATHER_FILE)
    (real.root / f"{weather.file}.json").unlink()
    keep_current(real)
    assert "weather" not in late(real) and "60 calls" in str(freshness(real)[-1])
    assert "weather" in late(real, datetime.now(BRUSSELS) + timedelta(days=4))

    now = at("2025-04-05 10:00")
    assert left_to_fetch(real, now) == "weather was waiting for quota"
    Ledger.load(real, now.timestamp()).after(10_000, now.timestamp()).save(real)
    assert left_to_fetch(real, now) is None
