"""A small timetable, feeds for it, and a service that takes them one at a time."""

import json
import zipfile
from datetime import datetime
from zoneinfo import ZoneInfo

from google.protobuf import json_format
from google.transit import gtfs_realtime_pb2 as realtime

from ride_pipeline.live.service import Service
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder

ZONE = ZoneInfo("Europe/Brussels")
NOWHERE = 'timetable = "http://127.0.0.1:9/static"\ntrip_updates = "http://127.0.0.1:9/updates"\n'
NAMES = {
    "A": "Aalst",
    "B": "<img src=x onerror=alert(1)>",
    "C": "Châtelet",
    "D": "Diest",
    "E": "Eupen",
    "R": "Junction",
}
TRIPS = {  # route, number, and the calls as stop, arrival and departure
    "day": ("ic", "100", "A_1 8:00 8:00, B 8:10 8:12, R 8:15 8:15, C 8:20 8:22, D 8:30 8:31, E 8:40 8:40"),
    "quiet": ("ic", "101", "E 8:00 8:00, D 8:10 8:11, C 8:20 8:20"),
    "night": ("ic", "102", "A_1 23:40 23:40, B 23:50 23:52, C 24:20 24:22, D 24:30 24:30"),
    "loop": ("ic", "103", "A_1 8:00 8:00, B 8:10 8:11, C 8:20 8:21, B 8:30 8:31, A_1 8:40 8:40"),
    "coach": ("bus", "900", "A_1 8:00 8:00, E 9:00 9:00"),
}


def write_timetable(path, prefix=""):
    stops = [f'{stop},"{name}",50.{n}5,4.{n}5,' for n, (stop, name) in enumerate(NAMES.items())]
    calls = [
        f"{prefix}{trip},{10 * n},{stop},{arrival}:00,{departure}:00,{int(stop == 'R')},{int(stop == 'R')}"
        for trip, (_, _, text) in TRIPS.items()
        for n, (stop, arrival, departure) in enumerate(map(str.split, text.split(",")), 1)
    ]
    tables = {
        "stops": ["stop_id,stop_name,stop_lat,stop_lon,parent_station", *stops, "A_1,Aalst,,,A", "C_2,Châtelet,,,C"],
        "routes": ["route_id,route_short_name,route_type", "ic,IC,2", "bus,BUS,700"],
        "trips": ["route_id,service_id,trip_id,trip_short_name"]
        + [f"{route},daily,{prefix}{trip},{number}" for trip, (route, number, _) in TRIPS.items()],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,departure_time,pickup_type,drop_off_type", *calls],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "daily,1,1,1,1,1,1,1,20250101,20251231",
        ],
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, lines in tables.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.txt"), "\n".join(lines))
    return path


def at(clock, day="2025-03-12"):
    return int(datetime.fromisoformat(f"{day}T{clock:0>5}").replace(tzinfo=ZONE).timestamp())


def stop(stop_id, arrival=None, departure=None, **more):
    """A number is a delay, and text a time."""
    sides = {"arrival": arrival, "departure": departure}
    events = {
        side: {"time": at(v)} if isinstance(v, str) else {"delay": v} for side, v in sides.items() if v is not None
    }
    return {"stop_id": stop_id} | events | more


def trip(trip_id, *stops, start_date="20250312", kind="SCHEDULED", **more):
    descriptor = {"trip_id": trip_id, "start_date": start_date, "schedule_relationship": kind}
    return {"trip": descriptor, "stop_time_update": list(stops)} | more


def message(moment, *trips):
    header = {"gtfs_realtime_version": "2.0", "timestamp": at(moment) if isinstance(moment, str) else moment}
    entities = [{"id": str(n), "trip_update": update} for n, update in enumerate(trips)]
    return json_format.ParseDict({"header": header, "entity": entities}, realtime.FeedMessage()).SerializeToString()


def live_folder(root, timetable=None, settings=NOWHERE):
    root.mkdir()
    (root / "ride.toml").write_text(f"[live]\n{settings}")
    if timetable:
        ingest_file(DataFolder(root), timetable)
    return DataFolder(root)


def started(folder):
    service = Service(folder)
    service.load_timetable(fetch=False)
    service.load_model()
    return service


def forecasts(service, **filters):
    return json.loads(service.published.forecasts(False, **filters))["forecasts"]


def delays(service, column="predicted_delay_sec", **filters):
    """Such as {"C A": 60}, for the arrival at C."""
    return {f"{row['stop_id']} {row['event_type']}": row[column] for row in forecasts(service, **filters)}
