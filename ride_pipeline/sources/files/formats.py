"""Telling a file's format from its first bytes."""

import re
from collections.abc import Sequence
from pathlib import Path

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.columns import Form
from ride_pipeline.sources.files.compression import container_format
from ride_pipeline.sources.files.delimited import Delimited
from ride_pipeline.sources.files.encodings import open_text
from ride_pipeline.sources.files.records import JsonRecords, ParquetRecords
from ride_pipeline.sources.files.sheet import Sheet, UnrecognizedError
from ride_pipeline.sources.files.workbook import Workbook

_OTHERS = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted office document. Save the sheet as .xlsx or CSV",
    rb"(?s).{257}ustar": "a tar archive. Unpack it first",
    rb"7z\xbc\xaf|Rar!": "an archive of a kind that is not read. Unpack it first",
    rb"\x80[\x02-\x05]|\x93NUMPY": "a Python pickle or array, which is never opened",
}


def open_sheet(path: Path, name: str, forms: Sequence[Form]) -> Sheet:
    """Open the table in a plain file. Raises `UnrecognizedError` unless its header is that of one of the forms."""
    if container_format(path) == "parquet":
        return ParquetRecords(path, name, forms)
    if container_format(path) == "xlsx":
        return Workbook(path, name, forms)
    with path.open("rb") as file:
        first_bytes = file.read(512)
    for mark, what in _OTHERS.items():
        if re.match(mark, first_bytes):
            raise UnrecognizedError(f"{name} is {what}.")
    with open_text(path) as text:
        start = text.read(4096).lstrip()
    # Under the name of a data file, these are failed downloads rather than somebody's notes.
    error = RideError if re.search(r"(?i)\.(csv|parquet|(geo)?json)\b", name) else UnrecognizedError
    if not start and path.stat().st_size < 4096:
        raise error(f"{name} is empty. Download or save it again.")
    if re.match(r"(?i)<(!doctype|html|head|body|\?xml)", start):
        raise error(f"{name} is a web page (HTML or XML), not data. Download the file itself.")
    if start.startswith("version https://git-lfs"):
        raise error(f"{name} is a Git LFS pointer, not data. Download the file itself.")
    is_json = re.match(r'\{\s*["}]|\[\s*[\[{\]]', start)
    return (JsonRecords if is_json else Delimited)(path, name, forms)
