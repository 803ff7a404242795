"""What several commands take."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ride_pipeline.errors import RideError

if TYPE_CHECKING:
    from ride_pipeline.store.folder import DataFolder

tier_option = click.option("--tier", required=True, metavar="T", help="The tier: lite, standard, or one in ride.toml.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV that is safe to open in a spreadsheet.")


def data_folder(*, filled: bool = False) -> DataFolder:
    """The folder that `--data` names. With `filled`, one that has no data yet is refused."""
    from ride_pipeline.store.folder import DataFolder

    folder = DataFolder(click.get_current_context().obj)
    if filled and not any((folder.root / "raw").rglob("*.json")):
        raise RideError(f"{folder.root} has no data yet. Run `ride ingest PATH`, `ride fetch` or `ride demo`.")
    return folder
