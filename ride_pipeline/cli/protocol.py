"""Commands that fit a model many times: the search and the ablation."""

import shlex

import click

from ride_pipeline.cli.options import (
    built_tier,
    data_folder,
    json_option,
    run_asset,
    scheduler_option,
    seeds_option,
    set_option,
    tier_option,
)
from ride_pipeline.cli.output import print_json
from ride_pipeline.cli.scores import print_heading, print_rows

_SHOWN_TRIALS = 10


@click.command()
@click.argument("model")
@tier_option
@click.option("--trials", type=click.IntRange(1), default=20, metavar="N", help="How many in all. Default: 20.")
@set_option
@scheduler_option
@json_option
def tune(model: str, tier: str, trials: int, changes: tuple[str, ...], scheduler: str | None, as_json: bool) -> None:
    """Search for a model's best settings.

    Trials are scored on the last tenth of the training snapshots, and what --set gives is held fixed.
    Run it again to take up a search that was stopped, or with more --trials to go on.
    """
    from ride_pipeline.benchmark.search import tune
    from ride_pipeline.benchmark.settings import as_options, assignments, parse_changes

    folder = built_tier(data_folder(filled=True), tier).folder
    search = tune(folder, model, tier, trials, parse_changes(changes), scheduler)
    if as_json:
        print_json(search.model_dump(mode="json", exclude={"provenance"}))
        return
    shown = search.trials[:_SHOWN_TRIALS]
    what = f"validation errors in seconds, of the best {len(shown)} of {len(search.trials) + search.failed} trials"
    print_heading(tier, search.fingerprint, search.caveats, what)
    print_rows(
        [
            {"trial": trial.number, "MAE": trial.mae, "RMSE": trial.rmse, "CPU s": round(trial.cpu_seconds)}
            | {"settings": " ".join(assignments(trial.changed)) or "the defaults"}
            for trial in shown
        ]
    )
    click.echo("\nTo fit the best on the whole training split, and score it:")
    click.echo(f"  ride train {shlex.quote(model)} --tier {tier}{as_options(shown[0].changed)}")


@click.command()
@tier_option
@seeds_option("0-2")
@set_option
@scheduler_option
@json_option
def ablate(tier: str, seeds: str, changes: tuple[str, ...], scheduler: str | None, as_json: bool) -> None:
    """Measure what each family of features is worth to the MLP."""
    from ride_pipeline.benchmark.ablation import plan_ablation, read_ablation
    from ride_pipeline.benchmark.settings import parse_changes
    from ride_pipeline.benchmark.training import parse_seeds

    folder, settings = data_folder(filled=True), parse_changes(changes)
    parse_seeds(seeds)  # mistakes come before Dagster loads
    plan_ablation(built_tier(folder, tier), settings)

    from ride_pipeline.defs.ablation import ablation_asset

    run_asset(folder, ablation_asset, tier, {"seeds": seeds, "settings": settings, "scheduler": scheduler})
    found = read_ablation(folder, tier)
    assert found is not None
    if as_json:
        print_json(found.model_dump(mode="json", exclude={"id", "provenance"}) | {"stale": found.stale})
        return
    print_heading(tier, found.fingerprint, found.caveats, f"the MLP's test errors in seconds, with seeds {seeds}")
    print_rows(
        [
            {
                "without": row.without or "(all features)",
                "epochs": row.epochs,
                "MAE": row.mae,
                "± MAE": row.mae_std,
                "MAE change": row.without and row.mae_change,
                "RMSE": row.rmse,
                "± RMSE": row.rmse_std,
                "RMSE change": row.without and row.rmse_change,
                "paper's MAE change": row.paper_mae_change,
            }
            for row in found.rows
        ]
    )
