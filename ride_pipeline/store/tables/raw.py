"""Raw: an index of the files kept, one row per file."""

from ride_pipeline.store.schema import Column, Table

INDEX_COLUMNS = (
    Column("raw_sequence", "INTEGER", "The order in which files arrived, over all kinds"),
    Column("kind", "VARCHAR", "What the file holds"),
    Column("file", "VARCHAR", "Where it is kept, from the data folder"),
    Column("origin", "VARCHAR", "The file name or URL it came from"),
    Column("fetched", "BOOLEAN", "Downloaded here, as opposed to ingested"),
    Column("arrived_at", "TIMESTAMP", "When it arrived, in UTC"),
    Column("licence", "VARCHAR", "The licence of its source"),
    Column("sha256", "VARCHAR", "The hash of the file as it came"),
    Column("size", "BIGINT", "Its length as it came, in bytes"),
    Column("hash_matches", "BOOLEAN", "The kept file still has the hash in its sidecar", required=True),
    Column("length_matches", "BOOLEAN", "The kept file still has the length in its sidecar", required=True),
    Column("header", "VARCHAR[]", "The columns found in it, by their technical names"),
    Column("row_count", "BIGINT", "The rows read from it", required=True),
    Column("rows_set_aside", "BIGINT", "The rows that could not be read"),
    Column("days", "DATE[]", "The days it covers"),
    Column("day_rows", "BIGINT[]", "The rows it has for each of those days"),
)

RAW_PUNCTUALITY = Table(
    "raw.punctuality", "Infrabel's monthly and daily punctuality files.", INDEX_COLUMNS, primary_key=("file",)
)
RAW_NETWORK = Table(
    "raw.network", "Each version of Infrabel's points and line sections.", INDEX_COLUMNS, primary_key=("file",)
)
