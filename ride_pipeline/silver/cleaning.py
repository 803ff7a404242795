"""The benchmark's cleaning of `bronze.events`: the rules in `sql/silver/`, in the order in which they run.

It leaves these tables in the database, which the queries for silver's tables read:

    trains         each journey before cleaning
    split          the events that are kept, repaired, in travel order
    repairs        what was done to each event of the irregular journeys
    summaries      each journey that is kept
    rejected       each journey that is dropped, and why
    unknown_names  the names in daily rows that stand for no point
"""

from datetime import datetime

import pyarrow as pa

from ride_pipeline.silver.events import of_journeys, repaired, split_visits
from ride_pipeline.silver.visits import revisits
from ride_pipeline.store import sql


def clean(db: sql.Connection, trains: pa.Table, visits: pa.Table, as_of: datetime | None = None) -> pa.Table:
    """Apply the cleaning rules to what `trains_and_visits` gives, and return `split`.

    With `as_of`, journeys may be unfinished at that moment.
    """
    db.register("trains", trains)
    events = split_visits(visits, sql.on_rows(db, "silver/split.sql", visits=visits))
    irregular = sql.on_rows(db, "silver/irregular.sql", events=events, revisits=revisits(visits))
    db.register("irregular_events", of_journeys(events, irregular["journey"]))
    sql.store(db, "repairs", "silver/repairs.sql", as_of=as_of)
    db.register("split", events := repaired(events, sql.on_rows(db, "silver/changes.sql"), trains))
    sql.store(db, "summaries", "silver/summaries.sql")
    sql.store(db, "rejected", "silver/rejected.sql")
    return events
