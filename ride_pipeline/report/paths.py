"""Where a report is written."""

from pathlib import Path

from ride_pipeline.errors import RideError
from ride_pipeline.store.folder import DataFolder


def report_path(folder: DataFolder, tier: str | None, out: str | Path | None = None) -> Path:
    """Return `out` if it is given and safe to overwrite, or else the default file in the data folder."""
    if out is None:
        return folder.root / (f"report-{tier}.html" if tier else "report.html")
    path = Path(out).expanduser()
    if path.exists() and not path.is_file():
        raise RideError(f"{path} is not a file. Name one, such as report.html.")
    if path.resolve().is_relative_to(folder.root) and path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise RideError(f"{path} belongs to the data folder. Write the report to another file.")
    return path.resolve()
