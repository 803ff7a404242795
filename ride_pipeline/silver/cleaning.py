"""The benchmark's cleaning of `bronze.events`: the rules in `sql/silver/`, in the order in which they run.

It leaves these tables in the database, which the queries for silver's tables read:

    trains         each journey before cleaning
    split          the events that are kept, repaired, in travel order
    repairs        what was done to each event of the irregular journeys
    summaries      each journey that is kept
    rejected       each journey that is dropped, and why
    daily_rows     the rows of daily files, with their point and in travel order
    unknown_names  the names in daily rows that stand for no point
"""

from datetime import datetime
from typing import NamedTuple

import pyarrow as pa

from ride_pipeline.network.step import define_spelling
from ride_pipeline.silver.events import of_journeys, repaired, split_visits
from ride_pipeline.silver.visits import encoded, ordered_visits
from ride_pipeline.store import sql
from ride_pipeline.store.repeats import register_revisits


class Cleaned(NamedTuple):
    visits: pa.Table  # all of the source's, as `ordered_visits` gives them
    events: pa.Table  # `split`


def clean(db: sql.Connection, as_of: datetime | None = None) -> Cleaned:
    """Apply the cleaning rules to `bronze.events`. With `as_of`, journeys may be unfinished at that moment."""
    _order_daily_rows(db)
    sql.store(db, "trains", "silver/trains.sql")
    db.execute(
        f"""
        create view source_visits as {sql.query("silver/trips/infrabel_visits.sql")};
        create view numbered_trips as select journey - 1 as trip, service_date, train_id from trains;
        """
    ).fetchall()
    db.register("ordered_visits", visits := ordered_visits(db))
    db.register("split", events := split_visits(visits, _rows(db, "silver/split.sql")))
    db.unregister("ordered_visits")
    db.execute("drop view source_visits; drop view numbered_trips").fetchall()
    register_revisits(db, "split", "journey", "op_id, event_type")
    db.register("irregular_events", of_journeys(events, _rows(db, "silver/irregular.sql")[0]))
    sql.store(db, "repairs", "silver/repairs.sql", as_of=as_of)
    trains = db.sql("select train_id, service_date, provisional from trains order by journey").to_arrow_table()
    db.register("split", events := repaired(events, _rows(db, "silver/changes.sql"), encoded(trains)))
    sql.store(db, "summaries", "silver/summaries.sql")
    sql.store(db, "rejected", "silver/rejected.sql")
    return Cleaned(visits, events)


def _rows(db: sql.Connection, name: str) -> pa.Table:
    return db.sql(sql.query(name)).to_arrow_table()


def _order_daily_rows(db: sql.Connection) -> None:
    """Define `source_rows`: bronze's rows, those of daily files with a point and in travel order like the others."""
    define_spelling(db)
    sql.store(db, "daily_points", "silver/daily_points.sql")
    sql.store(db, "daily_rows", "silver/daily_order.sql")
    sql.store(db, "unknown_names", "silver/unknown_names.sql")
    db.execute(
        """
        drop table daily_points;
        create view source_rows as
        from bronze.events where op_id is not null and shuffled is not true union all by name from daily_rows;
        """
    ).fetchall()
