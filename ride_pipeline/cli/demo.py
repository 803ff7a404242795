"""`ride demo`."""

import logging
from importlib.util import find_spec

import click

from ride_pipeline.cli.build import build_and_tell
from ride_pipeline.cli.compare import print_leaderboard
from ride_pipeline.cli.options import data_folder, ride_command
from ride_pipeline.cli.train import train_model

_MODELS = {"translation": None, "graph-event": "numba", "xgboost": "xgboost"}  # with the library that each needs

log = logging.getLogger(__name__)


@click.command()
def demo() -> None:
    """Make up a small railway, build every layer, train, and print the leaderboard."""
    from ride_pipeline.demo.prepare import TIER, prepare_demo
    from ride_pipeline.quality.validation import loaded_aside

    folder = data_folder()
    log.info("Making up a railway in %s", folder.root)
    models = [name for name, library in _MODELS.items() if library is None or find_spec(library)]
    with loaded_aside():
        prepare_demo(folder)
        build_and_tell(folder, TIER)
        for model in models:
            train_model(folder, model, TIER)
    if len(models) < len(_MODELS):
        log.warning("The other models need the extra `train`.")
    click.echo()
    print_leaderboard(folder, TIER, breakdowns=False)
    ride = ride_command()
    click.echo(
        f"\nNext, try:\n  {ride} report --tier {TIER}\n  {ride} ui\n  {ride} sql\n"
        f"  {ride} predict {models[-1]} --tier {TIER} --at 2025-04-02T08:15\n"
        "Real data needs a folder of its own, with --data DIR."
    )
