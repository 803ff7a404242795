"""The analysts' tables, which keep every train of the source: stop visits, trips and link days.

They are made alike for every source, from two tables or views that the source defines in the draft's database:

    source_trips   service_date, train_id, relation, category, direction, operator, cancelled, provisional, source
    source_visits  service_date, train_id, position (any number, in travel order), op_id, op_name (if op_id is null),
                   is_stop, stop_status, {planned,observed}_{arrival,departure} (local clock times),
                   stated_{arrival,departure}_delay_sec (the source's own, or null), {arr,dep}_line_id

A further column goes to the column of that name in `silver.trips` or `silver.stop_visits`, which is otherwise null.
"""

from collections.abc import Sequence

from ride_pipeline.silver.clock_changes import clock_changes
from ride_pipeline.silver.journeys import complete_paths
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.schema import Table
from ride_pipeline.store.tables.trips import LINK_DAYS, POSSIBLE_DELAY_SEC, STOP_VISITS, TRIPS

# Brussel-Zuid, -Kapellekerk, -Centraal, -Congres and -Noord
NORTH_SOUTH_JUNCTION = (220, 217, 215, 216, 221)

# An observed time cannot be right if it is this early or this late, or this far before one at an earlier point.
_LIMITS = {"earliest_sec": POSSIBLE_DELAY_SEC[0], "latest_sec": POSSIBLE_DELAY_SEC[1], "backward_sec": 3600}

_PEAK = """
    create or replace macro peak(time) as case
        when time is null then null
        when hour(time) between 6 and 8 and isodow(time) <= 5 then 'morning'
        when hour(time) between 16 and 18 and isodow(time) <= 5 then 'evening'
        else 'off-peak'
    end
"""


def write_infrabel_trips(draft: Draft, *, released: bool) -> None:
    """Write the three tables from Infrabel's cleaned rows or, if `released`, from the authors' events."""
    visits = "silver/trips/released_visits.sql" if released else "silver/trips/infrabel_visits.sql"
    sql.store(draft.db, "source_trips", "silver/trips/infrabel_trips.sql", source="release" if released else "infrabel")
    draft.db.execute(f"create view source_visits as {sql.query(visits)}").fetchall()
    write_trips(draft, NORTH_SOUTH_JUNCTION)


def write_trips(draft: Draft, measuring_points: Sequence[int] = ()) -> None:
    """Write the three tables, once the month's journeys and paths are written.

    A trip's punctuality is measured on its first arrival at one of the `measuring_points`, or else at its destination.
    """
    db, railway = draft.db, draft.folder.settings.railway
    db.execute(_PEAK).fetchall()
    db.register("clock_changes", clock_changes(railway.zone, draft.partition))
    sql.store(db, "numbered_trips", "silver/trips/numbered_trips.sql")
    sql.store(db, "visits", "silver/trips/visits.sql")
    _repair_visits(db)
    sql.store(db, "extents", "silver/trips/extents.sql", measuring_points=list(measuring_points))
    _write_described(draft, STOP_VISITS, "silver/trips/stop_visits.sql", railway.on_time_sec)
    _write_described(draft, TRIPS, "silver/trips/trips.sql", railway.on_time_sec)
    db.execute("drop table visits").fetchall()
    sql.store(db, "runs", "silver/trips/runs.sql")
    db.register("run_paths", complete_paths(db, db.sql(sql.query("silver/trips/run_paths.sql")).to_arrow_table()))
    draft.write(LINK_DAYS, sql.query("silver/trips/link_days.sql"))


def _repair_visits(db: sql.Connection) -> None:
    """Remove repeats, correct delays for clock changes, and blank impossible times. In place, to keep the order."""
    sql.store(db, "irregular_trips", "silver/trips/irregular.sql", **_LIMITS)
    sql.store(db, "visit_repairs", "silver/trips/repairs.sql", **_LIMITS)
    db.execute(
        """
        delete from visits where rowid in (select place from visit_repairs where repeated);
        update visits set
            arrival_delay_sec = true_arrival_sec,
            departure_delay_sec = true_departure_sec,
            observed_arrival = if(true_arrival_sec is null and planned_arrival is not null, null, observed_arrival),
            observed_departure = if(
                true_departure_sec is null and planned_departure is not null, null, observed_departure
            )
        from visit_repairs where visits.rowid = place;
        """
    ).fetchall()


def _write_described(draft: Draft, table: Table, query: str, on_time_sec: int) -> None:
    """Write the table's columns of a query that may have more, with null for those that it lacks."""
    select, parameters = sql.query(query), {"on_time_sec": on_time_sec}
    given = {name for name, *_ in draft.db.execute(f"describe {select}", parameters).fetchall()}
    columns = ", ".join(f"{'' if name in given else 'null as '}{sql.identifier(name)}" for name in table.names)
    draft.write(table, f"select {columns} from ({select})", parameters)
