"""One poll's forecasts in the forms that the routes serve. They are made ahead, so a request costs little."""

import json
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from google.transit import gtfs_realtime_pb2 as realtime

from ride_pipeline.gold.arrays import Indices
from ride_pipeline.live.board import Board

_SIDES = ("arrival", "departure")
_KEPT_KINDS = ("ADDED", "NEW", "REPLACEMENT", "UNSCHEDULED", "CANCELED", "DELETED")


@dataclass(frozen=True)
class Publication:
    at: int  # the feed's timestamp
    model: str
    zone: ZoneInfo
    protobuf: bytes
    rows: list[bytes]  # a JSON object for each forecast
    by_train: dict[str, Indices]  # the rows, by train_id and by trip_id
    by_stop: dict[str, Indices]  # and by the id of a stop, platform or station
    board: Board

    def forecasts(self, stale: bool, train: str | None = None, stop: str | None = None) -> bytes:
        head = {"at": datetime.fromtimestamp(self.at, self.zone).isoformat(), "model": self.model, "stale": stale}
        filters = [
            index.get(wanted, ())
            for index, wanted in ((self.by_train, train), (self.by_stop, stop))
            if wanted is not None
        ]
        rows = [self.rows[row] for row in sorted(set.intersection(*map(set, filters)))] if filters else self.rows
        return json.dumps(head)[:-1].encode() + b', "forecasts": [' + b",".join(rows) + b"]}"


def publication(trips: pd.DataFrame, board: Board, at: int, model: str, zone: ZoneInfo) -> Publication:
    """`trips` are those of `forecasts.completed`."""
    shown = trips[trips.delay.notna() & ~trips.runs_through].reset_index(drop=True)
    clock = pd.to_datetime(shown.planned, unit="s", utc=True).dt.tz_convert(zone)
    codes, distinct = pd.factorize(clock)
    table = pd.DataFrame(
        {
            "trip_id": shown.trip_id,
            "train_id": shown.train_id,
            "service_date": shown.service_date.dt.strftime("%Y-%m-%d"),
            "stop_id": shown.stop_id,
            "stop_sequence": shown.stop_sequence,
            "platform_stop_id": shown.platform_id,
            "event_type": np.array(["A", "D"])[shown.side],
            "planned": np.array([moment.isoformat() for moment in distinct], object)[codes],
            "predicted_delay_sec": shown.delay.astype("Int64"),
            "low_delay_sec": shown.low.astype("Int64"),
            "high_delay_sec": shown.high.astype("Int64"),
            "operator_delay_sec": shown.operator_delay.astype("Int64"),
        }
    )
    rows = table.to_json(orient="records", lines=True).encode().split(b"\n")[: len(table)]
    by_train, by_stop = (
        _rows_by(shown, ids) for ids in (("train_id", "trip_id"), ("stop_id", "platform_id", "station_id"))
    )
    return Publication(at, model, zone, trip_updates(trips, at), rows, by_train, by_stop, board)


def _rows_by(shown: pd.DataFrame, columns: tuple[str, ...]) -> dict[str, Indices]:
    ids = pd.concat([shown[column] for column in columns])
    return {name: places % len(shown) for name, places in ids.groupby(ids.to_numpy()).indices.items()}


def trip_updates(trips: pd.DataFrame, at: int) -> bytes:
    """GTFS-Realtime with our forecasts, and with the feed's cancellations and skipped stops."""
    message = realtime.FeedMessage()
    message.header.gtfs_realtime_version, message.header.timestamp = "2.0", at
    message.header.incrementality = realtime.FeedHeader.FULL_DATASET
    coming = trips.delay.notna().groupby(trips.trip).cummax() | (trips.running & (trips.planned >= at))
    listed = ~trips.runs_through & (trips.delay.notna() | (trips.skipped & coming))
    chosen = trips[listed | (trips.cancelled & ~trips.trip.duplicated())]
    update = stop = last = None
    for row in chosen.itertuples(index=False):  # protobuf can only be written field by field
        if last is None or row.trip != last.trip:
            update, last = message.entity.add(id=row.trip).trip_update, None
            update.trip.trip_id, update.trip.start_date, update.timestamp = (
                row.trip_id,
                f"{row.service_date:%Y%m%d}",
                at,
            )
            # A copy of a trip goes out as a new one, since its calls are all given.
            kind = row.kind if row.kind in _KEPT_KINDS else "NEW" if row.kind == "DUPLICATED" else "SCHEDULED"
            update.trip.schedule_relationship = realtime.TripDescriptor.ScheduleRelationship.Value(kind)
            if kind != "SCHEDULED" and isinstance(row.route_id, str):
                update.trip.route_id = row.route_id
        assert update is not None
        if not row.cancelled and (last is None or row.stop_sequence != last.stop_sequence):
            stop = update.stop_time_update.add(stop_sequence=row.stop_sequence, stop_id=row.stop_id)
        last = row
        if row.cancelled or stop is None:
            continue
        if row.skipped:
            stop.schedule_relationship = stop.SKIPPED
            continue
        event = getattr(stop, _SIDES[row.side])
        event.delay, event.time = int(row.delay), int(row.planned + row.delay)
        if not np.isnan(row.low):
            event.uncertainty = round((row.high - row.low) / 2)
    return bytes(message.SerializeToString())
