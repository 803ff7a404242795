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

from ride_pipeline.network.step import define_spelling
from ride_pipeline.store import sql
from ride_pipeline.store.repeats import register_revisits


def clean(db: sql.Connection, as_of: datetime | None = None) -> None:
    """Apply the cleaning rules to `bronze.events`. With `as_of`, journeys may be unfinished at that moment."""
    _order_daily_rows(db)
    sql.store(db, "trains", "silver/trains.sql")
    sql.store(db, "split", "silver/split.sql")
    register_revisits(db, "split", "journey", "op_id, event_type")
    sql.store(db, "irregular", "silver/irregular.sql")
    sql.store(db, "repairs", "silver/repairs.sql", as_of=as_of)
    # In place, so that the rows stay in order without a second sort.
    db.execute(
        """
        update split set planned_ts = new_planned_ts, observed_ts = new_observed_ts
        from repairs where split.rowid = place;
        delete from split where rowid in (
            select place from repairs qualify repeated or count(broken_rule) over (partition by journey) > 0
        );
        """
    ).fetchall()
    sql.store(db, "summaries", "silver/summaries.sql")
    sql.store(db, "rejected", "silver/rejected.sql")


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
