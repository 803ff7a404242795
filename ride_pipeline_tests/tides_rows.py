"""Writing a few TIDES rows by hand, and building silver from them."""

from datetime import datetime, timedelta

from ride_pipeline.sources.ingest import ingest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build
from ride_pipeline_tests.other_railway import write_csv

DAY = "2025-06-02"
TIMES = ("schedule_arrival_time", "schedule_departure_time", "actual_arrival_time", "actual_departure_time")


def irish_folder(root, timezone="Europe/Dublin"):
    root.mkdir(exist_ok=True)
    (root / "ride.toml").write_text(f'[railway]\ntimezone = "{timezone}"\n')
    return DataFolder(root)


def trip(name, *calls, day=DAY):
    """A call is its stop and its four times, each `08:15`, a whole timestamp or `-`, and then `column=value` pairs."""
    rows = []
    for place, call in enumerate(calls, start=1):
        stop, *words = call.split()
        times = ["" if word == "-" else word if "T" in word else f"{day}T{word}:00" for word in words[:4]]
        row = {"service_date": day, "trip_id_performed": name, "trip_stop_sequence": place, "stop_id": stop}
        rows.append(row | dict(zip(TIMES, times, strict=True)) | dict(word.split("=") for word in words[4:]))
    return rows


def plain_trip(name, stops, minutes=10, day=DAY):
    """A train that is a minute late throughout, with these minutes from each stop to the next."""
    calls = []
    for place, stop in enumerate(stops):
        planned = datetime(2000, 1, 1, 8) + timedelta(minutes=minutes * place)
        calls.append(f"{stop}" + f" {planned:%H:%M}" * 2 + f" {planned + timedelta(minutes=1):%H:%M}" * 2)
    return trip(name, *calls, day=day)


def stops_in_line(ids, lat=53.0, lon=-7.0):
    """Stations 11 km apart, from south to north."""
    return [
        {"stop_id": stop, "stop_name": f"Station {stop}", "stop_lat": round(lat + place / 10, 5), "stop_lon": lon}
        for place, stop in enumerate(ids)
    ]


def take(folder, replace=False, **tables):
    """Ingest each list of rows as a CSV file of its name, and return the outcomes."""
    directory = folder.root.with_name(f"{folder.root.name}-files")
    directory.mkdir(exist_ok=True)
    return ingest(
        folder, [write_csv(directory / f"{name}.csv", rows) for name, rows in tables.items()], replace=replace
    )


def take_and_build(folder, **tables):
    outcomes = take(folder, **tables)
    assert not [str(outcome) for outcome in outcomes if outcome.failed]
    return build(folder)
