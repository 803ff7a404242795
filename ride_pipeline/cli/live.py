"""`ride live` and `ride promote`."""

import signal
import sys

import click

from ride_pipeline.cli.options import data_folder
from ride_pipeline.errors import needing_extra


@click.command()
@click.option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True, help="0 takes any free one.")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--demo", is_flag=True, help="Replay a day of the demo's made-up railway, in place of a real feed.")
def live(port: int, host: str, demo: bool) -> None:
    """Follow the feed of [live] in ride.toml: record it, forecast its trains, and serve the forecasts."""
    with needing_extra("`ride live`"):
        from ride_pipeline.live.server import serve

    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that it tidies up when a service manager stops it
    if not demo:
        serve(data_folder(), host, port)
        return
    from ride_pipeline.cli.build import build_and_tell
    from ride_pipeline.demo.live import demo_feed

    with demo_feed(build_and_tell) as folder:
        serve(folder, host, port)


@click.command()
@click.option("--undo", is_flag=True, help="Go back to the model that was in service before.")
def promote(undo: bool) -> None:
    """Build the tier of [live], retrain, and put the new model in service if it is no worse."""
    from ride_pipeline.live import promotion
    from ride_pipeline.live.in_service import live_settings

    live_settings(folder := data_folder())
    if undo:
        click.echo(promotion.undo(folder))
        return
    from ride_pipeline.defs.instance import open_instance
    from ride_pipeline.defs.live import retrain

    with open_instance(folder) as instance:
        click.echo(retrain(instance, folder).reason)
