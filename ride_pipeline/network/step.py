"""The step that makes the network's tables."""

from ride_pipeline.network.corrections import corrections
from ride_pipeline.sources.gtfs.recorded_days import days_to_build
from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.sources.release.files import RELEASE, release_files
from ride_pipeline.sources.tides.read import STOP_VISITS
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel
from ride_pipeline.store.schema import WHOLE
from ride_pipeline.store.step import Step
from ride_pipeline.store.summaries import monthly_summaries
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS, BRONZE_LINE_SECTIONS, BRONZE_OP_NODES
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES, OP_SPELLINGS
from ride_pipeline.store.tables.tides import BRONZE_STOP_VISITS, BRONZE_STOPS, BRONZE_TRIPS_PERFORMED, HOPS


def define_spelling(db: sql.Connection) -> None:
    """Define the SQL macro `spelling(name)`, which drops a name's case, accents, spaces and punctuation."""
    db.execute(sql.query("macros/spelling.sql")).fetchall()


def write_network(draft: Draft) -> None:
    _store_timed_names(draft)
    define_spelling(draft.db)
    if is_infrabel(draft.folder):
        from ride_pipeline.network.assembly import assemble  # GeoPandas is slow to import

        corrected = [{"op_name": fix.op_name, "op_id": fix.op_id} for fix in corrections().spell_point]
        daily_names = f"insert into timed_names by name {sql.query('silver/network/daily_names.sql')}"
        draft.db.execute(daily_names, {"corrected": corrected}).fetchall()
        assemble(draft)
        draft.write_batches(HOPS, [])
    else:
        from ride_pipeline.network.from_trains import write_from_trains  # and so is NetworkX

        write_from_trains(draft)
        corrected = []
    draft.write(OP_SPELLINGS, sql.query("silver/network/op_spellings.sql"), {"corrected": corrected})


def _store_timed_names(draft: Draft) -> None:
    select = sql.query("silver/network/month_names.sql")
    names = monthly_summaries(draft.folder, "point-names", select, [BRONZE_EVENTS], anew=draft.forced)
    draft.db.register("month_names", names)
    sql.store(draft.db, "timed_names", "silver/network/timed_names.sql")


def _wanted(folder: DataFolder) -> list[str]:
    """List the step's partitions. It runs also with trains but no network files, to say what is missing."""
    complete = raw_files(folder, Kind.POINTS) and raw_files(folder, Kind.SECTIONS)
    trains = raw_files(folder, Kind.MONTHLY, Kind.DAILY, RELEASE, STOP_VISITS) or days_to_build(folder)
    return [WHOLE] if complete or trains else []


def _release_hashes(folder: DataFolder, partition: str) -> list[str]:
    return sorted(file.sha256 for (_, month), file in release_files(folder).items() if month is None)


NETWORK_STEP = Step(
    "silver.network",
    # They are renamed in in this order and only grow, so their references hold after a crash between two renames.
    (OP_NODES, LINE_SECTIONS, NODE_LINKS, OP_SPELLINGS, HOPS),
    write_network,
    needs=(
        BRONZE_OP_NODES,
        BRONZE_LINE_SECTIONS,
        BRONZE_EVENTS,
        BRONZE_STOPS,
        BRONZE_STOP_VISITS,
        BRONZE_TRIPS_PERFORMED,
    ),
    inputs=_release_hashes,
    partitions=_wanted,
)
