"""Bronze: Infrabel's rows under our column names and types, not yet cleaned."""

from ride_pipeline.store.schema import By, Column, Table

BRONZE_EVENTS = Table(
    "bronze.events",
    "One row per train and measuring point, from the one raw file that each service day comes from.",
    (
        Column("service_date", "DATE", "The day the journey belongs to, also past midnight", required=True),
        Column("train_id", "VARCHAR", "The train's number", required=True),
        Column("source_row", "BIGINT", "The row's line in its file; in a monthly file, that is travel order"),
        Column("train_relation", "VARCHAR", "The relation, such as IC 12"),
        Column("operator", "VARCHAR", "The railway operator"),
        Column("relation_direction", "VARCHAR", "The relation's origin and destination"),
        Column("op_id", "INTEGER", "The operational point; null in a daily file, which has only its name"),
        Column("op_name", "VARCHAR", "The point's name, as the file spells it"),
        Column("arr_line_id", "VARCHAR", "The line it arrives on"),
        Column("dep_line_id", "VARCHAR", "The line it departs on"),
        Column("planned_arr_ts", "TIMESTAMP", "Planned arrival, Brussels clock time"),
        Column("planned_dep_ts", "TIMESTAMP", "Planned departure, Brussels clock time"),
        Column("observed_arr_ts", "TIMESTAMP", "Observed arrival, Brussels clock time"),
        Column("observed_dep_ts", "TIMESTAMP", "Observed departure, Brussels clock time"),
        Column("provisional", "BOOLEAN", "From a daily file, which the monthly one will replace", required=True),
        Column("raw_sequence", "INTEGER", "The raw file it comes from", required=True),
        Column("activity_code", "VARCHAR", "THOP1_COD: = for a stop, D or P for a run-through; some layouts lack it"),
        Column("stated_arr_delay_sec", "INTEGER", "The arrival's delay, as the file states it"),
        Column("stated_dep_delay_sec", "INTEGER", "The departure's delay, as the file states it"),
        Column("shuffled", "BOOLEAN", "From a monthly file that is no longer in travel order, so silver orders it"),
    ),
    By.MONTH,
    min_rows=1,
)

BRONZE_OP_NODES = Table(
    "bronze.op_nodes",
    "Every version of Infrabel's list of operational points.",
    (
        Column("raw_sequence", "INTEGER", "The raw file it comes from; the highest is the current version"),
        Column("source_row", "BIGINT", "The row's line, or record, in its file"),
        Column("op_id", "INTEGER", "The point's number"),
        Column("op_name", "VARCHAR", "The complete Dutch abbreviation"),
        Column("full_name", "VARCHAR", "The complete Dutch name"),
        Column("op_type", "VARCHAR", "The English classification"),
        Column("lat", "DOUBLE", "Latitude, WGS 84", plausible=(-90, 90)),
        Column("lon", "DOUBLE", "Longitude, WGS 84", plausible=(-180, 180)),
        Column("french_op_name", "VARCHAR", "The complete French abbreviation"),
        Column("french_name", "VARCHAR", "The complete French name"),
    ),
    primary_key=("raw_sequence", "op_id"),
)

BRONZE_LINE_SECTIONS = Table(
    "bronze.line_sections",
    "Every version of Infrabel's list of line sections.",
    (
        Column("raw_sequence", "INTEGER", "The raw file it comes from; the highest is the current version"),
        Column("source_row", "BIGINT", "The row's line, or record, in its file"),
        Column("line_section_id", "VARCHAR", "The section's id"),
        Column("line_id", "VARCHAR", "The line it is part of"),
        Column("op_begin_id", "INTEGER", "The point at its beginning", required=True),
        Column("op_begin_name", "VARCHAR", "That point's BVT abbreviation"),
        Column("op_end_id", "INTEGER", "The point at its end", required=True),
        Column("op_end_name", "VARCHAR", "That point's BVT abbreviation"),
        Column("nb_tracks", "INTEGER", "The number of tracks", plausible=(0, 30)),
        Column("geoshape", "VARCHAR", "Its course, as a GeoJSON LineString", required=True),
    ),
    primary_key=("raw_sequence", "line_section_id"),
)
