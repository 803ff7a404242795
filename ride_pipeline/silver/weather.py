"""Bronze and silver weather, a month at a time."""

import shutil
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from ride_pipeline.runtime.clock import days_of
from ride_pipeline.sources.index import index_step
from ride_pipeline.sources.open_meteo import replies
from ride_pipeline.sources.raw import RawFile, read_bytes
from ride_pipeline.sources.weather import parquet as files
from ride_pipeline.sources.weather.coverage import (
    LONGEST_GAP_DAYS,
    OPEN_METEO,
    WEATHER_FILE,
    Block,
    blocks_of,
    months_of,
    weather_files,
)
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import numbers, take_rows, whole_hours
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables.weather import BRONZE_WEATHER, RAW_WEATHER, WEATHER

Days = tuple[date, date]  # the first and the last

_DAY = timedelta(days=1)


def write_weather(draft: Draft) -> None:
    days = days_of(draft.partition)
    own, earlier = _sources(draft.folder, draft.partition)
    _write_bronze(draft, _readings_within(draft, own, days))
    draft.db.register("covered_days", _covered_days(_blocks(own, days), days))
    draft.db.execute("create view covered as select distinct op_id, day from covered_days").fetchall()
    if draft.db.execute(sql.query("silver/weather_is_whole.sql")).fetchall()[0][0]:  # as most months are
        draft.adopt(WEATHER, shutil.copyfile(draft.files[BRONZE_WEATHER], draft.scratch / "whole"))
        return
    before = _hours(_readings_within(draft, earlier, _days_before(days))) if earlier else sql.no_rows(BRONZE_WEATHER)
    draft.db.execute(f"create view earlier as {before}").fetchall()
    draft.write(WEATHER, sql.query("silver/weather.sql"), {"first_day": days[0]})


def _write_bronze(draft: Draft, readings: str) -> None:
    """Write one row for each point and hour. Unless one is repeated, that takes no more than putting them in order."""
    rows = draft.db.sql(sql.typed(BRONZE_WEATHER, readings)).to_arrow_table().combine_chunks()
    key = (numbers(rows["op_id"]).astype(np.int64) << 32) + whole_hours(rows["time"])
    order = np.argsort(key, kind="stable")
    if np.diff(key[order]).all():
        draft.write_batches(BRONZE_WEATHER, [take_rows(rows, order)])
    else:
        draft.write(BRONZE_WEATHER, _hours(readings))


def _sources(folder: DataFolder, month: str) -> tuple[list[RawFile], list[RawFile]]:
    """List the files that cover the month and, only if those have gaps to fill, the files of the days before."""
    days = days_of(month)
    first, last = str(_days_before(days)[0]), str(days[1])
    kept = [
        raw for raw in weather_files(folder) if raw.details["first_day"] <= last and first <= raw.details["last_day"]
    ]
    own = [raw for raw in kept if _blocks([raw], days)]
    if all(block.whole for block in _blocks(own, days)):
        return own, []
    return own, [raw for raw in kept if _blocks([raw], _days_before(days))]


def _readings_within(draft: Draft, sources: list[RawFile], days: Days) -> str:
    """Make a query for the readings of these days of one month, from files in order of precedence."""
    parts = [
        f"select * replace (position + {precedence << 40} as position) from ({_readings(draft, raw)})"
        for precedence, raw in enumerate(sources)
    ]
    within = f"time >= '{days[0]}' and time < '{days[1] + _DAY}'"
    return f"from ({' union all '.join(parts)}) where {within}"


def _hours(readings: str) -> str:
    return f"with readings as materialized ({readings}) from ({sql.query('bronze/weather.sql')})"


def _readings(draft: Draft, raw: RawFile) -> str:
    if raw.kind == WEATHER_FILE:
        return files.readings(draft.db, draft.folder, raw)
    first_day, last_day = map(date.fromisoformat, raw.details["asked_days"])
    body, zone = read_bytes(draft.folder, raw), draft.folder.settings.railway.zone
    rows = replies.read_reply(body, raw.details["asked_points"], first_day, last_day, zone)
    draft.db.register(f"reply_{raw.sequence}", rows)
    return f"from reply_{raw.sequence}"


def _blocks(sources: list[RawFile], days: Days) -> list[Block]:
    return [block for raw in sources for block in blocks_of(raw) if block.overlaps(*days)]


def _covered_days(blocks: list[Block], days: Days) -> pa.Table:
    def rows(block: Block) -> pa.Table:
        first_day, last_day = max(block.first_day, days[0]), min(block.last_day, days[1])
        span = np.arange(np.datetime64(first_day), np.datetime64(last_day + _DAY))
        points = np.array(block.points, dtype=np.int32)
        return pa.table({"op_id": np.repeat(points, len(span)), "day": np.tile(span, len(points))})

    return pa.concat_tables(map(rows, blocks))


def _days_before(days: Days) -> Days:
    return days[0] - (LONGEST_GAP_DAYS + 1) * _DAY, days[0] - _DAY


WEATHER_INDEX = index_step(RAW_WEATHER, WEATHER_FILE, OPEN_METEO)

WEATHER_STEP = Step(
    "silver.weather",
    (BRONZE_WEATHER, WEATHER),
    write_weather,
    after=(RAW_WEATHER,),
    inputs=lambda folder, month: (
        folder.settings.railway.timezone,
        [[raw.sha256 for raw in group] for group in _sources(folder, month)],
    ),
    partitions=lambda folder: months_of(weather_files(folder)),
)
