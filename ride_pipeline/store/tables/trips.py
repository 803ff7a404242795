"""Silver for analysts: every train of the source, one partition per month of service."""

from ride_pipeline.store.schema import By, Column, Table

POSSIBLE_DELAY_SEC = (-6 * 3600, 20 * 3600)  # beyond these, the date of a time is wrong

_SERVICE_DATE = Column("service_date", "DATE", "The day the trip belongs to, also past midnight", required=True)
_TRIP = (_SERVICE_DATE, Column("train_id", "VARCHAR", "The train's number", required=True))
_SERVICE = (
    Column("relation", "VARCHAR", "The relation, or route, such as IC 12"),
    Column("category", "VARCHAR", "The kind of train, such as IC, S or L"),
    Column("direction", "VARCHAR", "The relation's direction, as the source gives it"),
    Column("operator", "VARCHAR", "The railway operator"),
)
_PEAK = Column(
    "peak",
    "VARCHAR",
    "By that hour: morning (6:00 to 9:00) or evening (16:00 to 19:00) on Monday to Friday, or off-peak",
)
_PROVISIONAL = Column("provisional", "BOOLEAN", "From a daily file, which the monthly one will replace", required=True)

STOP_VISITS = Table(
    "silver.stop_visits",
    "Each train at each point, whether it stops or runs through. An exact repeat of a row counts once. A time that is "
    "missing or cannot be right is null, and its row stays.",
    (
        *_TRIP,
        Column("stop_seq", "INTEGER", "The visit's place in its trip, from 1", required=True),
        Column("op_id", "INTEGER", "The operational point; null if a daily file names one that nobody knows"),
        Column("op_name", "VARCHAR", "The point's name"),
        Column("is_stop", "BOOLEAN", "True for a stop, false for a run-through, null where the source cannot tell"),
        Column("planned_arrival", "TIMESTAMP", "Planned arrival, local clock time"),
        Column("planned_departure", "TIMESTAMP", "Planned departure, local clock time"),
        Column("observed_arrival", "TIMESTAMP", "Observed arrival, local clock time"),
        Column("observed_departure", "TIMESTAMP", "Observed departure, local clock time"),
        Column(
            "arrival_delay_sec",
            "INTEGER",
            "The seconds that passed from the planned to the observed arrival",
            between=POSSIBLE_DELAY_SEC,
        ),
        Column(
            "departure_delay_sec",
            "INTEGER",
            "The seconds that passed from the planned to the observed departure",
            between=POSSIBLE_DELAY_SEC,
        ),
        Column(
            "on_time",
            "BOOLEAN",
            "Whether it arrived within the railway's threshold; null unless this is a timed arrival at a stop",
        ),
        Column("previous_op_id", "INTEGER", "The last point before this one at which the train's delay is known"),
        Column("running_gain_sec", "INTEGER", "The delay gained on the way from that point; negative if recovered"),
        Column("standing_gain_sec", "INTEGER", "The delay gained standing here; null at the origin and destination"),
        *_SERVICE,
        Column("hour", "INTEGER", "The clock hour of the planned arrival, or else of the planned departure"),
        _PEAK,
        Column("arr_line_id", "VARCHAR", "The line it arrives on"),
        Column("dep_line_id", "VARCHAR", "The line it departs on"),
        Column("activity_code", "VARCHAR", "Infrabel's THOP1_COD; where it is null, the times decide is_stop"),
        Column("stop_status", "VARCHAR", "Skipped, Added, Missing or Scheduled, where the source says so"),
        Column("source_stop_id", "VARCHAR", "The source's own id of the stop or platform, where it is not op_id"),
        Column("boardings", "INTEGER", "The passengers who got on, where the source counts them"),
        Column("alightings", "INTEGER", "The passengers who got off, where the source counts them"),
        Column("departure_load", "INTEGER", "The passengers on board on leaving, where the source counts them"),
        Column("first_event_seq", "INTEGER", "The event_seq of the visit's first row in silver.event_details"),
        _PROVISIONAL,
    ),
    By.MONTH,
)

TRIPS = Table(
    "silver.trips",
    "Each train on each service day, however late or irregular it was.",
    (
        *_TRIP,
        *_SERVICE,
        Column("origin", "VARCHAR", "The name of its first point"),
        Column("destination", "VARCHAR", "The name of its last point"),
        Column("origin_op_id", "INTEGER", "Its first point"),
        Column("destination_op_id", "INTEGER", "Its last point"),
        Column("planned_departure", "TIMESTAMP", "Planned departure from the origin, local clock time"),
        Column("planned_arrival", "TIMESTAMP", "Planned arrival at the destination, local clock time"),
        Column("visits", "INTEGER", "The number of its rows in silver.stop_visits", required=True),
        Column("initial_delay_sec", "INTEGER", "The delay on leaving the origin; null if that was not observed"),
        Column("final_delay_sec", "INTEGER", "The delay on reaching the destination; null if that was not observed"),
        Column("max_delay_sec", "INTEGER", "Its largest delay, in seconds", plausible=(None, 12 * 3600)),
        Column("running_gain_sec", "INTEGER", "The delay that it gained running, less what it recovered"),
        Column("standing_gain_sec", "INTEGER", "The delay that it gained standing, less what it recovered"),
        Column(
            "measured_op_id",
            "INTEGER",
            "Where the railway measures its punctuality: the destination or, in Infrabel's data, its first arrival "
            "in Brussels' North-South junction if it has one",
        ),
        Column("measured_planned_arrival", "TIMESTAMP", "Planned arrival at that point, local clock time"),
        Column("measured_delay_sec", "INTEGER", "The delay on arrival at that point; null if that was not observed"),
        Column("on_time", "BOOLEAN", "Whether measured_delay_sec is under the railway's threshold"),
        Column("on_time_at_destination", "BOOLEAN", "Whether final_delay_sec is under the railway's threshold"),
        Column("hour", "INTEGER", "The clock hour of measured_planned_arrival"),
        _PEAK,
        Column("cancelled", "BOOLEAN", "Whether the source lists it as cancelled. Infrabel lists only trains that ran"),
        Column(
            "in_benchmark", "BOOLEAN", "Whether the benchmark's cleaning keeps it, in silver.journeys", required=True
        ),
        Column("source", "VARCHAR", "infrabel, tides, or release for the RIDE authors' tables, which lack some trains"),
        Column("source_trip_id", "VARCHAR", "The source's own id of the trip, where it has one beside train_id"),
        _PROVISIONAL,
    ),
    By.MONTH,
    primary_key=("service_date", "train_id"),
)

LINK_DAYS = Table(
    "silver.link_days",
    "The traffic on each link on each service day, both ways together. What a train gains running between two points "
    "is shared among the links of its path by their length.",
    (
        _SERVICE_DATE,
        Column("link_id", "INTEGER", "The link; null for the runs between points that no known path joins"),
        Column("trains", "BIGINT", "How often a train ran along it between two known delays", required=True),
        Column(
            "delay_gained_sec",
            "DOUBLE",
            "The delay that they gained on it in all, less what they recovered",
            required=True,
        ),
    ),
    By.MONTH,
)
