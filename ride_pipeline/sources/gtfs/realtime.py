"""GTFS-Realtime messages: decoding protobuf or JSON, and laying trip updates out as tables."""

import json
import re
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa
from google.protobuf import json_format
from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as realtime

from ride_pipeline.errors import RideError

# The bindings have no types.
FeedMessage: TypeAlias = Any
TripUpdate: TypeAlias = Any

_YEARS = range(946_684_800, 4_102_444_800)  # 2000 to 2099
_TRIP_KINDS = {number: name for name, number in realtime.TripDescriptor.ScheduleRelationship.items()}
_STOP_KINDS = {number: name for name, number in realtime.TripUpdate.StopTimeUpdate.ScheduleRelationship.items()}
_TEXT, _NUMBER = pa.string(), pa.int64()
_TRIPS = pa.schema(
    {"version": _NUMBER, "until": _NUMBER, "trip_id": _TEXT, "start_date": pa.date32(), "kind": _TEXT}
    | {"route_id": _TEXT, "delay": _NUMBER, "copy_id": _TEXT, "copy_start": _NUMBER}
)
_STOPS = pa.schema(
    {"version": _NUMBER, "place": _NUMBER, "stop_sequence": _NUMBER, "stop_id": _TEXT, "kind": _TEXT}
    | {f"{side}_{field}": _NUMBER for side in ("arrival", "departure") for field in ("time", "delay", "plan")}
)


class Version(NamedTuple):
    """What the feed said of a trip, unchanged up to the poll with the timestamp `until`."""

    update: TripUpdate
    until: int


def decode(body: bytes) -> FeedMessage:
    """Decode a whole feed. JSON may have names or numbers for enums, and strings or `{low, high}` for long integers."""
    message, text = realtime.FeedMessage(), body.removeprefix(b"\xef\xbb\xbf").lstrip()
    if not text:
        raise RideError("it is empty")
    try:
        if re.match(rb'\{\s*["}]', text):  # protobuf may begin with a line feed and a brace too
            json_format.ParseDict(json.loads(text, object_hook=_long), message, ignore_unknown_fields=True)
        else:
            message.ParseFromString(body)
    except (DecodeError, json_format.ParseError, ValueError, TypeError, RecursionError):
        raise RideError("it is cut short, or is no GTFS-Realtime") from None
    if message.header.timestamp not in _YEARS:
        raise RideError("its header has no timestamp in seconds since 1970")
    if message.header.incrementality != realtime.FeedHeader.FULL_DATASET:
        raise RideError("it is DIFFERENTIAL, which the specification leaves undefined")
    return message


def _long(found: dict[str, Any]) -> Any:
    if not {"low", "high"} <= found.keys() <= {"low", "high", "unsigned"}:
        return found
    return (found["high"] << 32) + found["low"] % (1 << 32)


def trip_updates(message: FeedMessage) -> dict[str, TripUpdate]:
    """The message's updates by trip and day. Of two for one trip, the later counts."""
    updates = (
        entity.trip_update for entity in message.entity if entity.HasField("trip_update") and not entity.is_deleted
    )
    return {
        ascii((update.trip.trip_id, update.trip.start_date, update.trip_properties.trip_id)): update
        for update in updates
    }


def as_tables(versions: Iterable[Version]) -> tuple[pa.Table, pa.Table]:
    """A row for each version of a trip, and a row for each of their stops. Protobuf can only be read field by field."""
    trips, stops = [], []
    for number, (update, until) in enumerate(versions):
        trip, copy = update.trip, update.trip_properties
        day, delay = start_day(update), update.delay if update.HasField("delay") else None
        kind = _TRIP_KINDS[trip.schedule_relationship]
        trips.append(
            (
                number,
                until,
                _text(trip.trip_id),
                day,
                kind,
                _text(trip.route_id),
                delay,
                _text(copy.trip_id),
                _clock(copy.start_time),
            )
        )
        for place, stop in enumerate(update.stop_time_update, 1):
            sequence = stop.stop_sequence if stop.HasField("stop_sequence") else None
            stop_id = _text(stop.stop_time_properties.assigned_stop_id or stop.stop_id)
            times = (*_event(stop.arrival), *_event(stop.departure))
            stops.append((number, place, sequence, stop_id, _STOP_KINDS[stop.schedule_relationship], *times))
    return _table(trips, _TRIPS), _table(stops, _STOPS)


def _event(event: Any) -> tuple[int | None, int | None, int | None]:
    """Its time, delay and planned time. Some encoders write a time of 0 for none."""
    time, plan = (found if found in _YEARS else None for found in (event.time, event.scheduled_time))
    return time, event.delay if event.HasField("delay") else None, plan


def _text(value: str | bytes) -> str | None:
    return (value.decode(errors="replace") if isinstance(value, bytes) else value).strip() or None


def start_day(update: TripUpdate) -> date | None:
    """The service day that an update names, if any."""
    try:
        return date.fromisoformat(update.trip_properties.start_date or update.trip.start_date)
    except (ValueError, TypeError):
        return None


def _clock(text: str) -> int | None:
    found = re.fullmatch(r"(\d{1,3}):(\d\d):(\d\d)", str(text))
    return found and 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3])


def _table(rows: list[Any], schema: pa.Schema) -> pa.Table:
    return pa.table(list(map(list, zip(*rows, strict=True))), schema=schema) if rows else schema.empty_table()
