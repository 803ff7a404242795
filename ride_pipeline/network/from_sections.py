"""Building one version of the network from Infrabel's lists of points and of sections."""

import pandas as pd

from ride_pipeline.network.corrections import corrections
from ride_pipeline.network.geometry import cut_into_links, match_points, vertices_of
from ride_pipeline.network.versions import NetworkTables

_POINT = ["op_id", "op_name", "op_type", "lat", "lon"]


def build_version(listed: pd.DataFrame, sections: pd.DataFrame, timed: pd.DataFrame) -> NetworkTables:
    """Correct, match and cut the bronze rows of one version, in file order. `timed` has the points of events."""
    fixes = corrections()
    unwanted = {fix.op_id for fix in fixes.remove_point} - set(timed.op_id)
    sections = sections.dropna(subset="geoshape").drop_duplicates("line_section_id")
    sections = sections[
        ~sections.line_section_id.isin([fix.line_section_id for fix in fixes.remove_section])
        & ~(sections.op_begin_id.isin(unwanted) & sections.op_end_id.isin(unwanted))
    ]
    ends = _section_ends(sections)

    points = listed[_POINT].drop_duplicates("op_id").set_index("op_id")
    unplaced = points.lat.isna() | points.lon.isna()
    points.loc[unplaced, ["lat", "lon"]] = ends[["lat", "lon"]].reindex(points.index[unplaced])
    # A point that only events name is part of a version if a correction can place it.
    placeable = timed[timed.op_id.isin([fix.op_id for fix in fixes.place_point])].set_index("op_id")
    points = pd.concat([points, ends, placeable])
    points = points[~points.index.duplicated()].drop(unwanted - set(ends.index), errors="ignore")
    for fix in fixes.place_point:
        points.loc[points.index == fix.op_id, ["lat", "lon"]] = fix.lat, fix.lon
    points = points.reset_index()

    sections = match_points(sections, points)
    return NetworkTables(points, sections, cut_into_links(sections))


def _section_ends(sections: pd.DataFrame) -> pd.DataFrame:
    """Place each point that a section names at that end of the first such section."""
    ends = [
        (int(op_id), name, "Unknown", lat, lon)
        for section in sections.itertuples()
        for op_id, name, (lon, lat) in zip(
            (section.op_begin_id, section.op_end_id),
            (section.op_begin_name, section.op_end_name),
            vertices_of(section.geoshape)[[0, -1]],
            strict=True,
        )
        if pd.notna(op_id)
    ]
    table = pd.DataFrame(ends, columns=_POINT).astype({"op_id": int, "lat": float, "lon": float})
    return table.drop_duplicates("op_id").set_index("op_id")
