"""The names that events give points. Each version of a month is read once, so a new day does not read the years."""

from pathlib import Path

from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import value_digest, written_aside
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS

_OF_A_MONTH = "silver/network/month_names.sql"


def store_timed_names(draft: Draft) -> None:
    """Make the table `timed_names`."""
    directory = draft.folder.state / "cache" / "point-names"
    files = [_of_month(draft, month, directory) for month in draft.folder.partitions(BRONZE_EVENTS)]
    for outdated in set(directory.glob("*")) - set(files):
        outdated.unlink(missing_ok=True)
    names = f"from {sql.scan(files)}" if files else _names(sql.no_rows(BRONZE_EVENTS))
    draft.db.execute(f"create view month_names as {names}").fetchall()
    sql.store(draft.db, "timed_names", "silver/network/timed_names.sql")


def _of_month(draft: Draft, month: str, directory: Path) -> Path:
    manifest = Manifests(draft.folder).get(BRONZE_EVENTS, month)
    path = directory / f"{month}-{value_digest([manifest and manifest.digest, sql.query(_OF_A_MONTH)])[:16]}.parquet"
    if draft.forced or not manifest or not path.exists():
        names = _names(f"from {sql.scan([draft.folder.file(BRONZE_EVENTS, month)])}")
        with written_aside(path) as aside:
            draft.db.execute(f"copy ({names}) to {sql.literal(aside)} (format parquet)").fetchall()
    return path


def _names(events: str) -> str:
    return f"with month as ({events})\n{sql.query(_OF_A_MONTH)}"
