"""Room on the disk for what a training cannot keep in memory."""

import shutil
from pathlib import Path

from ride_pipeline.errors import RideError


def require_room(directory: Path, size: float, what: str, advice: str) -> None:
    """Refuse work that is still to write `size` bytes to a disk that has fewer free."""
    if size > shutil.disk_usage(directory).free:
        raise no_room(directory, size, what, advice)


def no_room(directory: Path, size: float, what: str, advice: str) -> RideError:
    free = shutil.disk_usage(directory).free
    return RideError(
        f"{what} need about {size / 1e9:,.1f} GB more in {directory}, whose disk has {free / 1e9:,.1f} GB free. "
        f"Make room, or {advice}."
    )
