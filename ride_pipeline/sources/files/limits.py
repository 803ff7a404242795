"""What a file may be. A national month is 350 MB, its gzip a tenth of that, and the longest real line 40 kB."""

MB = 1_000_000

FILE_BYTES = 2000 * MB  # on disk, and again once expanded
EXPANSION = 100  # times the compressed size ...
EXPANSION_FROM_BYTES = 64 * MB  # ... once this much has come out
JSON_BYTES = 100 * MB  # it is read whole
SPEC_BYTES = 50 * MB  # a published core
SHEET_ROWS = 1 << 20  # Excel's own limit
PARQUET_ROWS = 15_000_000
NETWORK_ROWS = 100_000
ARCHIVE_MEMBERS = 1000
LINE_BYTES = 1 * MB
COLUMNS = 500
HEADER_LINES = 50  # how far down the header may be
BAD_SHARE = 0.05  # of a file's rows; a single bad row is always allowed
BAD_ROWS = 100_000
