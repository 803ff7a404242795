"""Silver in the authors' published layout and types."""

from pathlib import Path

from ride_pipeline.runtime.progress import progress
from ride_pipeline.store import sql
from ride_pipeline.store.files import written_aside
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline.store.tables.weather import WEATHER

_LEFT_OUT = {"event_seq", "provisional", "is_current", "stop_id"}
_DOUBLES = {"delay_sec", "max_delay_sec", "min_delay_sec"}
_FIRST_COLUMNS = {
    LINE_SECTIONS: ("geoshape",),
    NODE_LINKS: ("line_section_id", "u_node_id", "v_node_id", "distance_m"),
}


def export_silver(folder: DataFolder, target: Path) -> None:
    """Write `target/silver`. Provisional rows are left out, and so is a month that has no others."""
    root = target / "silver"
    with folder.lock(), sql.connect(folder) as db:  # the lock keeps a month's events and journeys of one build
        for table in (OP_NODES, LINE_SECTIONS, NODE_LINKS, WEATHER):
            sql.expose(db, folder, table)
            _export(db, table, f"from {table.key}", root / "static" / f"{table.name}.parquet")
        for month in progress(folder.partitions(JOURNEYS), "Exporting silver", unit="month"):
            for table in (EVENTS, JOURNEYS):
                sql.expose(db, folder, table, [month])
                name = f"{table.name}_{month.replace('-', '')}.parquet"
                _export(db, table, f"from {table.key} where not provisional", root / table.name / name)


def _export(db: sql.Connection, table: Table, rows: str, path: Path) -> None:
    if db.execute(f"select 1 {rows} limit 1").fetchall():
        with written_aside(path) as aside:
            db.execute(f"copy (select {_columns(table)} {rows}) to {sql.literal(aside)} (format parquet)").fetchall()


def _columns(table: Table) -> str:
    published = {}
    for column in table.columns:
        name = sql.identifier(column.name)
        if column.type == "DATE":
            published[column.name] = f"upper(strftime({name}, '%d%b%Y'))"
        elif column.name in _DOUBLES:
            published[column.name] = f"{name}::double"
        elif column.name == "weather_code":
            published[column.name] = f"{name}::float"
        elif column.name not in _LEFT_OUT:
            published[column.name] = f"{name}::{column.type.replace('INTEGER', 'BIGINT')}"
    names = dict.fromkeys([*_FIRST_COLUMNS.get(table, ()), *published])
    return ", ".join(f"{published[name]} as {sql.identifier(name)}" for name in names)
