"""Infrabel's operational points and line sections, in bronze's columns less `raw_sequence`."""

from collections.abc import Iterator, Mapping
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files import geometry, limits, values
from ride_pipeline.sources.files.columns import locate
from ride_pipeline.sources.files.rows import Columns, Reader, Rows, Rule, decoded
from ride_pipeline.sources.files.sheet import Sheet
from ride_pipeline.sources.infrabel.forms import POINTS, SECTIONS
from ride_pipeline.sources.infrabel.values import line_id, section_id

_PLACE = pa.struct([("lat", pa.float64()), ("lon", pa.float64())])


def read_points(sheet: Sheet) -> tuple[pa.Table, Rows]:
    optional = ["commerciallongnamedutch", "longnamefrench", "commerciallongnamefrench", "geo_point_2d", "geo_shape"]
    rows = Rows(sheet, locate(POINTS, sheet.header, sheet.name, optional))
    place = next((column for column in ("geo_point_2d", "geo_shape") if column in rows.positions), None)
    if not place:
        raise RideError(f"{sheet.name} looks like {POINTS.title}, but it lacks the column Geo Point.")
    columns = {
        "op_id": ("ptcarid", Reader(partial(values.whole_number, grouped=rows.grouped("ptcarid")), pa.int32())),
        "op_name": ("longnamedutch", Reader()),
        "full_name": ("commerciallongnamedutch", Reader()),
        "op_type": ("class_en", Reader()),
        "french_op_name": ("longnamefrench", Reader()),
        "french_name": ("commerciallongnamefrench", Reader()),
        "place": (place, Reader(geometry.position, _PLACE)),
    }
    table = _read(rows, columns, required=["ptcarid"]).flatten()
    return table.rename_columns({"place.lat": "lat", "place.lon": "lon"}), rows


def read_sections(sheet: Sheet) -> tuple[pa.Table, Rows]:
    rows = Rows(sheet, locate(SECTIONS, sheet.header, sheet.name, ["ptcarfromname", "ptcartoname", "nrtracks"]))
    grouped = rows.grouped("ls_id", "ptcarfrom", "ptcarto")
    number = Reader(partial(values.whole_number, grouped=grouped), pa.int32())
    columns = {
        "line_section_id": ("ls_id", Reader(partial(section_id, grouped=grouped))),
        "line_id": ("label", Reader(line_id)),
        "op_begin_id": ("ptcarfrom", number),
        "op_begin_name": ("ptcarfromname", Reader()),
        "op_end_id": ("ptcarto", number),
        "op_end_name": ("ptcartoname", Reader()),
        "nb_tracks": ("nrtracks", number),
        "geoshape": ("geo_shape", Reader(geometry.line_string)),
    }
    table = _read(rows, columns, required=["ls_id", "ptcarfrom", "ptcarto", "geo_shape"])
    # Some exports have the labels of the two names swapped. The right way round, a point has one name.
    swapped = table.rename_columns({"op_begin_name": "op_end_name", "op_end_name": "op_begin_name"})
    return min(table, swapped, key=_distinct_namings).select(table.column_names), rows


def _distinct_namings(sections: pa.Table) -> int:
    ends = [
        sections.select([f"op_{end}_id", f"op_{end}_name"]).rename_columns(["id", "name"]) for end in ("begin", "end")
    ]
    return len(pa.concat_tables(ends).group_by(["id", "name"]).aggregate([]))


def _read(rows: Rows, columns: Mapping[str, tuple[str, Reader]], required: list[str]) -> pa.Table:
    """Read the good rows under our names. The first `required` column is the id, which must not repeat."""
    tables = []
    for block in rows.read(dict(columns.values()), required, _repeats(required[0])):
        named = {ours: block[theirs] for ours, (theirs, _) in columns.items()}
        tables.append(decoded(pa.table({"source_row": block["source_row"], **named})))
        if rows.count > limits.NETWORK_ROWS:
            raise RideError(
                f"{rows.sheet.name} has more than the limit of {limits.NETWORK_ROWS:,} rows for the network."
            )
    return pa.concat_tables(tables)


def _repeats(key: str) -> Rule:
    seen: list[pa.Array] = []

    def rule(columns: Columns) -> Iterator[tuple[pa.Array, str]]:
        seen.append(columns[key].cast(pa.string()))
        ids = pa.concat_arrays(seen)
        repeated = pc.index_in(ids, ids).to_numpy() != range(len(ids))
        yield pa.array(repeated[len(ids) - len(seen[-1]) :]), "its id is on an earlier row"

    return rule
