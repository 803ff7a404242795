"""Writing Infrabel's network tables, by merging every version of its lists."""

import pandas as pd
import pyarrow as pa

from ride_pipeline.errors import RideError
from ride_pipeline.network.from_sections import build_version
from ride_pipeline.network.names import unique_names
from ride_pipeline.network.versions import NetworkTables, add_version, pair_versions
from ride_pipeline.sources.release.files import release_files
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES

_TABLES = (OP_NODES, LINE_SECTIONS, NODE_LINKS)
_COLUMNS = {table: [name for name in table.names if name != "stop_id"] for table in _TABLES}  # Infrabel has none


def assemble(draft: Draft) -> None:
    """Write the points, sections and links. `draft.db` needs `timed_names`, the names that events give points."""
    timed = draft.db.sql(sql.query("silver/network/timed_points.sql")).df()
    versions = pair_versions(_raw_sequences(draft, "bronze.op_nodes"), _raw_sequences(draft, "bronze.line_sections"))
    released = _released(draft)
    if not versions and not released:
        raise RideError(_missing_files_message(draft))

    # The published tables hold the ids given out so far, and whatever the files no longer lead to.
    network = NetworkTables(
        *(_read(draft, f"select {', '.join(names)} from {table.key}") for table, names in _COLUMNS.items())
    )
    if released:
        network = released if network.links.empty else add_version(network, _without_ids(released))
    for points_file, sections_file in versions:
        listed = _read(draft, f"from bronze.op_nodes where raw_sequence = {points_file} order by source_row")
        sections = _read(draft, f"from bronze.line_sections where raw_sequence = {sections_file} order by source_row")
        network = add_version(network, build_version(listed, sections, timed))

    unlisted = timed[~timed.op_id.isin(network.points.op_id)].assign(is_current=False)
    points = pd.concat([network.points, unlisted], ignore_index=True)
    points = points.assign(op_name=unique_names(points), stop_id=None).sort_values("op_id")
    for table, rows in zip(_TABLES, (points, network.sections, network.links.sort_values("link_id")), strict=True):
        draft.write_batches(table, [pa.Table.from_pandas(rows[table.names], preserve_index=False)])

    if unplaced := points.op_id[points.lat.isna()].tolist():
        draft.warn(
            f"No file says where {len(unplaced):,} of the points are ({', '.join(map(str, unplaced[:5]))}"
            f"{', ...' * (len(unplaced) > 5)}). Their events are kept, without paths to or from them."
        )


def _read(draft: Draft, select: str) -> pd.DataFrame:
    rows = draft.db.sql(select).to_arrow_table()
    lists = {field.name: rows[field.name].to_pylist() for field in rows.schema if pa.types.is_list(field.type)}
    return rows.to_pandas().assign(**{name: pd.Series(values, dtype=object) for name, values in lists.items()})


def _raw_sequences(draft: Draft, table: str) -> list[int]:
    return [sequence for (sequence,) in draft.db.execute(f"select distinct raw_sequence from {table}").fetchall()]


def _released(draft: Draft) -> NetworkTables | None:
    """Read the network of the authors' release, if raw has one. It counts as the first version."""
    files = release_files(draft.folder)
    if not all((table.name, None) in files for table in _TABLES):
        return None
    frames = []
    for table in _TABLES:
        columns = ", ".join(f"{c.name}::{c.type} as {c.name}" for c in table.columns if c.name in _COLUMNS[table])
        source = sql.scan([files[table.name, None].path(draft.folder)])
        frames.append(_read(draft, f"select {columns} from (select *, true as is_current from {source})"))
    return NetworkTables(*frames)


def _without_ids(network: NetworkTables) -> NetworkTables:
    return NetworkTables(network.points, network.sections, network.links.sort_values("link_id").drop(columns="link_id"))


def _missing_files_message(draft: Draft) -> str:
    lists = {
        "bronze.op_nodes": "operational points (operationele-punten-van-het-netwerk)",
        "bronze.line_sections": "line sections (lijnsecties)",
    }
    missing = " and of ".join(name for table, name in lists.items() if not _raw_sequences(draft, table))
    return f"Silver needs Infrabel's list of {missing}. Run `ride fetch`, or `ride ingest` a copy, and build again."
