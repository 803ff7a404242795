"""`ride features`."""

import click

from ride_pipeline.cli.options import data_folder, json_option
from ride_pipeline.cli.output import print_json, print_table


@click.command()
@click.argument("model", type=click.Choice(["flagship"]), default="flagship")
@json_option
def features(model: str, as_json: bool) -> None:
    """List the flagship's features, of each train and of each event ahead. It needs no data."""
    from ride_pipeline.models.flagship.feature_batch import list_features

    found = list_features(data_folder())
    if as_json:
        print_json(found)
    else:
        print_table(([*feature.values()] for feature in found), list(found[0]))
