"""The step that makes the network's tables."""

from ride_pipeline.network.corrections import corrections
from ride_pipeline.sources.raw import Kind, raw_files
from ride_pipeline.sources.release.files import release_files
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables.bronze import BRONZE_EVENTS, BRONZE_LINE_SECTIONS, BRONZE_OP_NODES
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES, OP_SPELLINGS


def define_spelling(db: sql.Connection) -> None:
    """Add `spelling(name)`: what is left of a name without case, accents, spaces and punctuation."""
    db.execute(sql.query("macros/spelling.sql")).fetchall()


def write_network(draft: Draft) -> None:
    from ride_pipeline.network.assembly import assemble  # GeoPandas is slow to import

    draft.db.execute(f"create table timed_names as {sql.query('silver/network/timed_names.sql')}").fetchall()
    assemble(draft)
    define_spelling(draft.db)
    corrected = [{"op_name": fix.op_name, "op_id": fix.op_id} for fix in corrections().spell_point]
    draft.write(OP_SPELLINGS, sql.query("silver/network/op_spellings.sql"), {"corrected": corrected})


def _wanted(folder: DataFolder) -> list[str]:
    """With rail data but no network it is wanted all the same, so that the user is told what is missing."""
    complete = raw_files(folder, Kind.POINTS) and raw_files(folder, Kind.SECTIONS)
    return [WHOLE] if complete or raw_files(folder, Kind.MONTHLY, Kind.DAILY, Kind.RELEASE) else []


def _released(folder: DataFolder, partition: str) -> list[str]:
    return sorted(file.sha256 for (_, month), file in release_files(folder).items() if month is None)


NETWORK_STEP = Step(
    "silver.network",
    # They are renamed in in this order and only grow, so their references hold after a crash between two renames.
    (OP_NODES, LINE_SECTIONS, NODE_LINKS, OP_SPELLINGS),
    write_network,
    needs=(BRONZE_OP_NODES, BRONZE_LINE_SECTIONS, BRONZE_EVENTS),
    inputs=_released,
    partitions=_wanted,
)
