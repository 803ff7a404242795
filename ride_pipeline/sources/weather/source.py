"""Users' weather files as a source."""

from ride_pipeline.runtime.text import counted
from ride_pipeline.sources.days import span
from ride_pipeline.sources.files.columns import Form
from ride_pipeline.sources.files.records import ParquetRecords
from ride_pipeline.sources.files.sheet import Sheet, UnrecognizedError
from ride_pipeline.sources.source import Findings, Incoming, Source
from ride_pipeline.sources.weather.coverage import WEATHER_FILE
from ride_pipeline.sources.weather.parquet import describe
from ride_pipeline.sources.weather.text import WEATHER, write_weather

_REPLY = Form(
    "a reply of Open-Meteo", {name: [] for name in ("latitude", "longitude", "hourly", "daily")}, {}, "weather"
)


def _weather(sheet: Sheet, incoming: Incoming) -> Findings:
    path, set_aside = incoming.path, []
    if not isinstance(sheet, ParquetRecords):
        set_aside = write_weather(sheet, path := incoming.scratch / "weather.parquet").set_aside
    details = describe(incoming.folder, path, sheet.name)
    return Findings(
        WEATHER_FILE, f"weather, {counted(details['rows'], 'row')}, {span(details['days'])}", details, set_aside
    )


def _refuse_reply(sheet: Sheet, _: Incoming) -> Findings:
    raise UnrecognizedError(
        f"{sheet.name} is {_REPLY.title}, which names grid cells and not operational points. "
        "Use `ride fetch`, or ingest weather in the release's columns."
    )


WEATHER_FILES = Source(
    "CC BY 4.0 if it is from Open-Meteo; the file does not say", {WEATHER: _weather, _REPLY: _refuse_reply}
)
