"""The tables that only a folder of TIDES and GTFS files fills."""

from ride_pipeline.store.schema import By, Column, Table
from ride_pipeline.store.tables.raw import INDEX_COLUMNS

_TRIP = (
    Column("service_date", "DATE", "The day the trip belongs to, also past midnight"),
    Column("trip_id_performed", "VARCHAR", "The trip's id on that day"),
)
_ORIGIN = (
    Column("source_row", "BIGINT", "The row's line, or record, in its file"),
    Column("raw_sequence", "INTEGER", "The raw file it comes from"),
)

RAW_TIDES = Table("raw.tides", "A railway's TIDES files, GTFS stops and whole GTFS timetables.", INDEX_COLUMNS)

BRONZE_STOPS = Table(
    "bronze.stops",
    "Each GTFS stop as the latest file that lists it has it, with the station that it belongs to.",
    (
        Column("stop_id", "VARCHAR", "The stop's id"),
        Column("stop_name", "VARCHAR", "Its name"),
        Column("station_id", "VARCHAR", "Its topmost parent_station, or its own id if it has none", required=True),
        Column("station_name", "VARCHAR", "That station's name", required=True),
        Column("lat", "DOUBLE", "That station's latitude, WGS 84, or else its platforms' mean", between=(-90, 90)),
        Column("lon", "DOUBLE", "That station's longitude, likewise", between=(-180, 180)),
    ),
    primary_key=("stop_id",),
    min_rows=1,
)

BRONZE_STOP_VISITS = Table(
    "bronze.stop_visits",
    "TIDES stop visits, from the one raw file that each service day comes from. An exact repeat counts once.",
    (
        *_TRIP,
        Column("trip_stop_sequence", "INTEGER", "The visit's place in its trip"),
        Column("stop_id", "VARCHAR", "The stop or platform", required=True),
        Column(
            "station_id", "VARCHAR", "Its station in bronze.stops, or the stop itself if that lacks it", required=True
        ),
        Column("station_name", "VARCHAR", "That station's name, or else its id"),
        Column("schedule_arrival_time", "TIMESTAMP", "Planned arrival, in UTC"),
        Column("schedule_departure_time", "TIMESTAMP", "Planned departure, in UTC"),
        Column("actual_arrival_time", "TIMESTAMP", "Observed arrival, in UTC"),
        Column("actual_departure_time", "TIMESTAMP", "Observed departure, in UTC"),
        Column(
            "schedule_relationship",
            "VARCHAR",
            "Scheduled, Skipped, Added or Missing, where the file says",
            values=("Scheduled", "Skipped", "Added", "Missing"),
        ),
        Column("door_status", "VARCHAR", "What the doors did, where the file says"),
        Column("boardings", "INTEGER", "The sum of boarding_1 and boarding_2; null if both are"),
        Column("alightings", "INTEGER", "The sum of alighting_1 and alighting_2; null if both are"),
        Column("departure_load", "INTEGER", "The passengers on board on leaving"),
        *_ORIGIN,
    ),
    By.MONTH,
    primary_key=("service_date", "trip_id_performed", "trip_stop_sequence"),
    min_rows=1,
)

BRONZE_TRIPS_PERFORMED = Table(
    "bronze.trips_performed",
    "TIDES trips, from the one raw file that each service day comes from. An exact repeat counts once.",
    (
        *_TRIP,
        Column("trip_id_scheduled", "VARCHAR", "The timetable's id of the trip"),
        Column("route_id", "VARCHAR", "Its route"),
        Column("route_type", "VARCHAR", "Its mode, in the standard's words"),
        Column("route_type_agency", "VARCHAR", "Its kind, in the railway's words"),
        Column("schedule_relationship", "VARCHAR", "Scheduled, Added, Unscheduled, Canceled or Duplicated"),
        *_ORIGIN,
    ),
    By.MONTH,
    primary_key=("service_date", "trip_id_performed"),
)

HOPS = Table(
    "silver.hops",
    "Each pair of stations that a train called at one after the other, with the links between them. It is empty for "
    "Infrabel, whose paths are searched in its list of sections.",
    (
        Column("month", "DATE", "The first day of a month in which a train made the hop"),
        Column("from_op_id", "INTEGER", "The station that the train leaves"),
        Column("to_op_id", "INTEGER", "The station of its next call"),
        Column(
            "link_ids",
            "INTEGER[]",
            "The links from the one to the other: several if the hop skips stations",
            required=True,
        ),
    ),
    primary_key=("month", "from_op_id", "to_op_id"),
)
