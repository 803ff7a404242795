"""Silver: the rail network. Ids are permanent, and what closes stays known."""

from ride_pipeline.store.schema import Column, Table

_CURRENT = Column("is_current", "BOOLEAN", "False once the latest network no longer has it", required=True)

OP_NODES = Table(
    "silver.op_nodes",
    "Operational points: stations, stops, junctions and other places where trains are timed.",
    (
        Column("op_id", "INTEGER", "The point's number"),
        Column("op_name", "VARCHAR", "Its name, made unique"),
        Column("op_type", "VARCHAR", "Its kind, such as Station"),
        Column("lat", "DOUBLE", "Latitude, WGS 84; null for a point that nobody can place", plausible=(-90, 90)),
        Column("lon", "DOUBLE", "Longitude, WGS 84; null for a point that nobody can place", plausible=(-180, 180)),
        _CURRENT,
        Column("stop_id", "VARCHAR", "The station's id in the railway's GTFS and TIDES files; null for Infrabel"),
    ),
    primary_key=("op_id",),
)

LINE_SECTIONS = Table(
    "silver.line_sections",
    "Stretches of a railway line, with the points that lie on them.",
    (
        Column("line_section_id", "VARCHAR", "The section's id"),
        Column("line_id", "VARCHAR", "The line it is part of"),
        Column("op_begin_id", "INTEGER", "The point at its beginning", required=True),
        Column("op_end_id", "INTEGER", "The point at its end", required=True),
        Column("nb_tracks", "INTEGER", "The number of tracks"),
        Column("geoshape", "VARCHAR", "Its course, as a GeoJSON LineString"),
        Column("matched_op_node_ids", "INTEGER[]", "The point at each vertex of the course, or null"),
        _CURRENT,
    ),
    primary_key=("line_section_id",),
)

NODE_LINKS = Table(
    "silver.node_links",
    "The edges of the network: one for each pair of consecutive points on a section.",
    (
        Column("link_id", "INTEGER", "The link's permanent number"),
        Column("u_node_id", "INTEGER", "The point that comes first along the section", required=True),
        Column("v_node_id", "INTEGER", "The point that comes next", required=True),
        Column("line_section_id", "VARCHAR", "The section it lies on", required=True),
        Column("distance_m", "DOUBLE", "Its length along the track, in metres", required=True, between=(0, 20_000_000)),
        _CURRENT,
    ),
    primary_key=("link_id",),
)

OP_SPELLINGS = Table(
    "silver.op_spellings",
    "The names by which a point is found in a daily file, which has no point numbers.",
    (
        Column("spelling", "VARCHAR", "A name in capitals, without accents, spaces or punctuation"),
        Column("op_id", "INTEGER", "The point it stands for", required=True),
    ),
    primary_key=("spelling",),
)
