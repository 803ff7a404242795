"""The authors' published silver as a source: its months are taken as they are."""

from ride_pipeline.errors import RideError
from ride_pipeline.sources.raw import RawFile
from ride_pipeline.sources.release.files import release_files
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS


def released_files(folder: DataFolder, month: str) -> dict[str, RawFile]:
    """Find the release's raw files of a month, by table name."""
    return {table: raw for (table, its_month), raw in release_files(folder).items() if its_month == month}


def write_released(draft: Draft, files: dict[str, RawFile]) -> None:
    """Write the month's events and journeys, and leave the paths they take in `taken_paths`."""
    for table in (EVENTS, JOURNEYS):
        if table.name not in files:
            raise RideError(
                f"The release's {table.name}_{draft.partition.replace('-', '')}.parquet is missing. "
                "Run `ride ingest` on the release's whole folder."
            )
        draft.db.execute(
            f"create view release_{table.name} as "
            "select * replace (strptime(service_date, '%d%b%Y')::date as service_date), file_row_number "
            f"from {sql.scan([files[table.name].path(draft.folder)])}"
        ).fetchall()
    draft.write(EVENTS, sql.query("silver/released/events.sql"))
    draft.write(JOURNEYS, sql.query("silver/released/journeys.sql"))
    draft.db.execute(f"create table taken_paths as {sql.query('silver/released/paths.sql')}").fetchall()
