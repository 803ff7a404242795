"""Silver: cleaned events and journeys, one partition per month of service."""

from ride_pipeline.store.schema import By, Column, Table

_JOURNEY = (
    Column("train_id", "VARCHAR", "The train's number or id"),
    Column("service_date", "DATE", "The day the journey belongs to, also past midnight"),
)
_PROVISIONAL = Column("provisional", "BOOLEAN", "From a daily file, which the monthly one will replace", required=True)

EVENTS = Table(
    "silver.events",
    "Each arrival, departure and passage of a train at a point. A journey's rows lie together, in travel order. "
    "From TIDES, it has only those that were observed, and a journey keeps the UTC offset that it starts with.",
    (
        *_JOURNEY,
        Column("event_seq", "INTEGER", "The event's place in its journey, from 1"),
        Column("op_id", "INTEGER", "The operational point", required=True),
        Column(
            "event_type",
            "VARCHAR",
            "A for an arrival, D for a departure, P for a passage",
            required=True,
            values=("A", "D", "P"),
        ),
        Column("arr_line_id", "VARCHAR", "The line it arrives on"),
        Column("dep_line_id", "VARCHAR", "The line it departs on"),
        Column("planned_ts", "TIMESTAMP", "Planned time, local clock time", required=True),
        Column("observed_ts", "TIMESTAMP", "Observed time, local clock time", required=True),
        Column("delay_sec", "INTEGER", "Observed less planned time, in seconds", required=True, between=(-3600, 14400)),
        _PROVISIONAL,
    ),
    By.MONTH,
    primary_key=("train_id", "service_date", "event_seq"),
)

JOURNEYS = Table(
    "silver.journeys",
    "One train on one service day, with the path it took.",
    (
        *_JOURNEY,
        Column("train_relation", "VARCHAR", "The relation, such as IC 12"),
        Column("operator", "VARCHAR", "The railway operator"),
        Column("relation_direction", "VARCHAR", "The relation's origin and destination"),
        Column("start_op_id", "INTEGER", "The point of its first event", required=True),
        Column("end_op_id", "INTEGER", "The point of its last event", required=True),
        Column("start_planned_ts", "TIMESTAMP", "Planned time of its first event"),
        Column("end_planned_ts", "TIMESTAMP", "Planned time of its last event"),
        Column("start_observed_ts", "TIMESTAMP", "Observed time of its first event"),
        Column("end_observed_ts", "TIMESTAMP", "Observed time of its last event"),
        Column("events_count", "INTEGER", "The number of its events", required=True, between=(1, None)),
        Column("max_delay_sec", "INTEGER", "Its largest delay, in seconds"),
        Column("min_delay_sec", "INTEGER", "Its smallest delay, in seconds"),
        Column(
            "deduced_paths",
            "INTEGER[][]",
            "The links from each event to the next: empty for a stop, null where no path is known",
            required=True,
        ),
        _PROVISIONAL,
    ),
    By.MONTH,
    primary_key=("train_id", "service_date"),
)

REJECTED_JOURNEYS = Table(
    "silver.rejected_journeys",
    "The journeys that cleaning dropped, and why. Their rows are still in bronze.",
    (
        *_JOURNEY,
        Column("train_relation", "VARCHAR", "The relation, such as IC 12"),
        Column("operator", "VARCHAR", "The railway operator"),
        Column("relation_direction", "VARCHAR", "The relation's origin and destination"),
        Column(
            "rule",
            "VARCHAR",
            "The first rule it broke: no_events, departure_before_arrival, missing_observed_time, "
            "planned_time_order, observed_time_order or delay_bounds; for TIDES also cancelled or never_observed",
            required=True,
            values=(
                "no_events",
                "departure_before_arrival",
                "missing_observed_time",
                "planned_time_order",
                "observed_time_order",
                "delay_bounds",
                "cancelled",
                "never_observed",
            ),
        ),
        Column(
            "op_id", "INTEGER", "The point where it first broke that rule; null if it has no events or was cancelled"
        ),
        _PROVISIONAL,
    ),
    By.MONTH,
    primary_key=("train_id", "service_date"),
)

CLEANING_COUNTS = Table(
    "silver.cleaning_counts",
    "What cleaning dropped, repaired and could not resolve in each month, as in table 13 of the RIDE paper.",
    (
        Column("month", "DATE", "The first day of the month"),
        Column(
            "action",
            "VARCHAR",
            "dropped (journeys), repaired or unresolved; for TIDES, left_out (events)",
            values=("dropped", "repaired", "unresolved", "left_out"),
        ),
        Column("rule", "VARCHAR", "The rule, named as in silver.rejected_journeys where it drops journeys"),
        Column("description", "VARCHAR", "What is counted"),
        Column("count", "BIGINT", "How many", required=True, between=(0, None)),
        Column(
            "out_of",
            "BIGINT",
            "The month's journeys before cleaning for those dropped, its events before cleaning for those left out, "
            "else its silver events",
        ),
    ),
    By.MONTH,
    primary_key=("action", "rule"),
    min_rows=1,
)

PATHS = Table(
    "silver.paths",
    "The paths found for each month. A month that is rebuilt keeps them, whatever the network has become; "
    "from TIDES, they are the month's hops in silver.hops.",
    (
        Column("month", "DATE", "The first day of the month"),
        Column("from_op_id", "INTEGER", "The point of an event", required=True),
        Column("to_op_id", "INTEGER", "The point of the next event", required=True),
        Column("dep_line_id", "VARCHAR", "The line the train departs on"),
        Column("arr_line_id", "VARCHAR", "The line it arrives on"),
        Column("link_ids", "INTEGER[]", "The links from the one to the other; null where no path is known"),
    ),
    By.MONTH,
)
