"""Silver: cleaned events and journeys, one partition per month of service."""

from ride_pipeline.store.schema import By, Column, Table

_JOURNEY = (
    Column("train_id", "VARCHAR", "The train's number"),
    Column("service_date", "DATE", "The day the journey belongs to, also past midnight"),
)
_PROVISIONAL = Column("provisional", "BOOLEAN", "From a daily file, which the monthly one will replace")

EVENTS = Table(
    "silver.events",
    "Each arrival, departure and passage of a train at a point. A journey's rows lie together, in travel order.",
    (
        *_JOURNEY,
        Column("event_seq", "INTEGER", "The event's place in its journey, from 1"),
        Column("op_id", "INTEGER", "The operational point"),
        Column("event_type", "VARCHAR", "A for an arrival, D for a departure, P for a passage"),
        Column("arr_line_id", "VARCHAR", "The line it arrives on"),
        Column("dep_line_id", "VARCHAR", "The line it departs on"),
        Column("planned_ts", "TIMESTAMP", "Planned time, Brussels clock time"),
        Column("observed_ts", "TIMESTAMP", "Observed time, Brussels clock time"),
        Column("delay_sec", "INTEGER", "Observed less planned time, in seconds"),
        _PROVISIONAL,
    ),
    By.MONTH,
)

JOURNEYS = Table(
    "silver.journeys",
    "One train on one service day, with the path it took.",
    (
        *_JOURNEY,
        Column("train_relation", "VARCHAR", "The relation, such as IC 12"),
        Column("operator", "VARCHAR", "The railway operator"),
        Column("relation_direction", "VARCHAR", "The relation's origin and destination"),
        Column("start_op_id", "INTEGER", "The point of its first event"),
        Column("end_op_id", "INTEGER", "The point of its last event"),
        Column("start_planned_ts", "TIMESTAMP", "Planned time of its first event"),
        Column("end_planned_ts", "TIMESTAMP", "Planned time of its last event"),
        Column("start_observed_ts", "TIMESTAMP", "Observed time of its first event"),
        Column("end_observed_ts", "TIMESTAMP", "Observed time of its last event"),
        Column("events_count", "INTEGER", "The number of its events"),
        Column("max_delay_sec", "INTEGER", "Its largest delay, in seconds"),
        Column("min_delay_sec", "INTEGER", "Its smallest delay, in seconds"),
        Column(
            "deduced_paths",
            "INTEGER[][]",
            "The links from each event to the next: empty for a stop, null where no path is known",
        ),
        _PROVISIONAL,
    ),
    By.MONTH,
)
