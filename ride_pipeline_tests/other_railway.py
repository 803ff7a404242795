"""A small made-up railway as TIDES and GTFS files, with what real feeds have: holes, platforms and an express."""

import csv
import random
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

RAILWAY = """
[railway]
name = "Made-up Railways"
timezone = "Europe/Athens"
country = "GR"
on_time_sec = 300
"""
SETTINGS = f"""made_up = true
{RAILWAY}
[tiers.small]
train = [2025-03-20, 2025-03-31]
test = [2025-04-01, 2025-04-04]
train_snapshots = 120
test_snapshots = 30
weather = false
"""

STATIONS = {  # the id, then name, latitude and longitude
    "port": ("Λιμάνι", 38.00, 23.00),
    "007": ("Old Town", 38.04, 23.05),
    "central": ("Κεντρικός", 38.08, 23.10),
    "loop 1": ("Passing Loop", "", ""),
    "hills": ("Hills", 38.15, 23.22),
    "lake": ("Lake", 38.20, 23.27),
    "mill": ("Mill", 38.13, 23.05),
    "air:port": ("Airport", 38.19, 23.01),
}
PLATFORMS = ("central/1", "central/2")
ROUTES = {  # the category, the minutes between trains, and each call with its minutes from the start
    "Coast": ("Local", 30, {"port": 0, "007": 6, "central": 13, "loop 1": 20, "hills": 26, "lake": 33}),
    "Coast Express": ("Express", 60, {"port": 10, "central": 20, "lake": 35}),
    "Airport": ("Local", 30, {"007": 15, "central": 22, "mill": 29, "air:port": 36}),
}
LINKS = {frozenset(pair) for route in ("Coast", "Airport") for pair in pairwise(ROUTES[route][2])}


def write_csv(path, rows):
    """Write dictionaries, with the columns of all of them."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list({column: None for row in rows for column in row}))
        writer.writeheader()
        writer.writerows(rows)
    return path


def write_other_railway(directory, first=date(2025, 3, 20), last=date(2025, 4, 4)):
    """Write stops.txt, stop_visits.csv and trips_performed.csv for mornings from 6:00 to 10:00, and return them."""
    directory.mkdir(parents=True, exist_ok=True)
    stops = [
        {"stop_id": stop, "stop_name": name, "stop_lat": lat, "stop_lon": lon}
        for stop, (name, lat, lon) in STATIONS.items()
    ]
    stops += [stops[2] | {"stop_id": platform, "parent_station": "central"} for platform in PLATFORMS]
    visits, trips = [], []
    for day in (first + timedelta(days) for days in range((last - first).days + 1)):
        chance = random.Random(day.toordinal())
        for number, (route, (category, every, calls)) in enumerate(ROUTES.items(), start=1):
            for minute, back in ((minute, back) for minute in range(360, 600, every) for back in (0, 1)):
                trip = {"service_date": day, "trip_id_performed": f"{day:%m%d}-{number}-{minute}-{back}"}
                cancelled = chance.random() < 0.01
                trips.append(
                    trip
                    | {
                        "vehicle_id": "unit",
                        "trip_id_scheduled": f"T{number}{minute + back}",
                        "route_id": route,
                        "route_type": "Rail",
                        "route_type_agency": category,
                        "schedule_relationship": "Canceled" if cancelled else "Scheduled",
                    }
                )
                start = datetime.combine(day, time(), ZoneInfo("Europe/Athens")) + timedelta(minutes=minute)
                visits += [] if cancelled else [trip | visit for visit in _run(calls, start, back, chance)]
    files = {"stops.txt": stops, "stop_visits.csv": visits, "trips_performed.csv": trips}
    return [write_csv(directory / name, rows) for name, rows in files.items()]


def _run(calls, start, back, chance):
    plan = [(stop, 50 - minute) for stop, minute in reversed(calls.items())] if back else list(calls.items())
    delay, load = int(chance.expovariate(1 / 90)), 0
    for place, (stop, minute) in enumerate(plan, start=1):
        alighting = load if place == len(plan) else chance.randint(0, load)
        boarding = 0 if place == len(plan) else chance.randint(5, 40)
        load += boarding - alighting
        visit = {"trip_stop_sequence": place, "stop_id": PLATFORMS[back] if stop == "central" else stop}
        for side, offset, planned_here in (("arrival", 0, place > 1), ("departure", 1, place < len(plan))):
            planned = (start + timedelta(minutes=minute + offset)).astimezone(UTC)
            delay = max(-30, delay + int(chance.expovariate(1 / 30)) - 25)
            seen = planned_here and chance.random() > 0.1
            visit[f"schedule_{side}_time"] = f"{planned:%FT%TZ}" if planned_here else ""
            visit[f"actual_{side}_time"] = f"{planned + timedelta(seconds=delay):%FT%TZ}" if seen else ""
        yield visit | {"boarding_1": boarding, "alighting_1": alighting, "departure_load": load}
