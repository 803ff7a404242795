"""The authors' published silver as a source: its days are taken as they are."""

from ride_pipeline.errors import RideError
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.sources.release_files import release_files
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS


def released_months(folder: DataFolder) -> set[str]:
    return {month for _, month in release_files(folder) if month}


def released_files(folder: DataFolder, month: str) -> dict[str, RawFile]:
    """The month's files, by table."""
    return {table: raw for (table, its_month), raw in release_files(folder).items() if its_month == month}


def open_release(draft: Draft) -> bool:
    """Define what the queries in `sql/silver/released/` read. False if the release does not have the month."""
    db, files = draft.db, released_files(draft.folder, draft.partition)
    if not files:
        return False
    if missing := {"events", "journeys"} - files.keys():
        raise RideError(
            f"The release's {missing.pop()}_{draft.partition.replace('-', '')}.parquet is missing. "
            "Run `ride ingest` on the release's whole folder."
        )
    events, journeys = (sql.scan([files[table].path(draft.folder)]) for table in ("events", "journeys"))
    db.execute(f"create view release_events as select *, file_row_number from {events}").fetchall()
    db.execute(f"create view release_journeys as from {journeys}").fetchall()
    days = sql.query("silver/released/days.sql")
    db.execute(f"create table release_days as {days}", {"month": f"{draft.partition}-01"}).fetchall()

    # A day has one source, and the release beats a daily file.
    if (bronze := draft.folder.file(BRONZE_EVENTS, draft.partition)).exists():
        others = f"from {sql.scan([bronze])} where service_date not in (select service_date from release_days)"
        sql.define(db, BRONZE_EVENTS, others)
    return True
