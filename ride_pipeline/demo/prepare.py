"""Filling a data folder with the made-up railway."""

import tempfile
from datetime import date
from pathlib import Path

from ride_pipeline.demo.railway import write_railway
from ride_pipeline.errors import RideError
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.files import file_digest, write_text
from ride_pipeline.store.folder import DataFolder

TIER = "demo"
FIRST_DAY, LAST_DAY = date(2025, 3, 3), date(2025, 4, 13)

_SETTINGS = f"""\
# Written by `ride demo`. The railway, its trains and its weather are made up.
made_up = true

[tiers.{TIER}]
train = [{FIRST_DAY}, 2025-03-31]
test = [2025-04-01, {LAST_DAY}]
train_snapshots = 1500
test_snapshots = 500
"""


def prepare_demo(folder: DataFolder) -> None:
    """Write `ride.toml` and ingest the railway, unless that is done already. Real data is never mixed with it."""
    elsewhere = "Give the demo a folder of its own: ride --data demo-data demo"
    if folder.settings_file.exists() and not (folder.settings.made_up and TIER in folder.settings.tiers):
        raise RideError(f"{folder.settings_file} is not the demo's. {elsewhere}")
    with tempfile.TemporaryDirectory() as scratch:
        files = write_railway(Path(scratch), FIRST_DAY, LAST_DAY)
        if {raw.sha256 for raw in raw_files(folder)} - {file_digest(path) for path in files}:
            raise RideError(f"{folder.root} holds other data. {elsewhere}")
        if not folder.settings_file.exists():
            write_text(folder.settings_file, _SETTINGS)
            vars(folder).pop("settings", None)  # the folder remembers what it read
        for path in files:
            ingest_file(folder, path)
