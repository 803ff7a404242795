"""`ride ui`."""

import os
import signal
import socket
import sys

import click

from ride_pipeline.cli.options import data_folder
from ride_pipeline.errors import RideError

HOST = "127.0.0.1"


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
def ui(port: int) -> None:
    """Open the Dagster UI, with its scheduler, on loopback."""
    from ride_pipeline.defs.inputs import observations, published_partitions
    from ride_pipeline.defs.instance import dagster_home, open_instance
    from ride_pipeline.defs.partitions import sync_tiers
    from ride_pipeline.defs.sensors import UI_ADDRESS_VARIABLE

    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise RideError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another with --port."
        ) from None
    folder = data_folder()
    with open_instance(folder) as instance:
        sync_tiers(instance, folder)
        for observation in observations(instance, folder, published_partitions(folder)):
            instance.report_runless_asset_event(observation)
        click.echo(f"The UI is starting at http://{HOST}:{port}. Stop it with Ctrl+C.", err=True)
        click.echo("Under Jobs, build_tables builds the tables, and refresh downloads first.", err=True)
    settings = {
        "RIDE_DATA": str(folder.root),
        "DAGSTER_HOME": str(dagster_home(folder)),
        UI_ADDRESS_VARIABLE: f"http://{HOST}:{port}",
        "PYTHONWARNINGS": os.environ.get("PYTHONWARNINGS", "ignore"),
    }
    options = ["-m", "ride_pipeline.defs.definitions", "--host", HOST, "--port", str(port), "--log-level", "warning"]
    os.chdir(folder.root)  # Dagster would import from the working directory, and read its .env
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a script's `&` ignores it, and Dagster then ignores SIGTERM too
    os.execve(sys.executable, [sys.executable, "-m", "dagster", "dev", *options], os.environ | settings)
