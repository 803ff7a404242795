"""Every source that `ride ingest` recognizes by a file's header."""

from datetime import date

from ride_pipeline.sources.infrabel.source import INFRABEL
from ride_pipeline.sources.tides.source import OTHER_RAILWAY
from ride_pipeline.sources.weather.source import WEATHER_FILES
from ride_pipeline.store.folder import DataFolder

SOURCES = (INFRABEL, OTHER_RAILWAY, WEATHER_FILES)


def rail_days(folder: DataFolder) -> list[date]:
    """The service days that raw has trains for, from any source."""
    return sorted({day for source in SOURCES for day in source.service_days(folder)})
