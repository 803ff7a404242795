"""Options and helpers that several commands share."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from ride_pipeline.errors import RideError

if TYPE_CHECKING:
    from ride_pipeline.benchmark.leaderboard import Standing
    from ride_pipeline.gold.tier.reader import BuiltTier
    from ride_pipeline.store.folder import DataFolder


def _given_or_only_tier(context: click.Context, _: click.Parameter, name: str | None) -> str | None:
    if name is not None or context.resilient_parsing or context.params.get("live") is True:
        return name
    from ride_pipeline.gold.tier.definition import tier_names

    folder = data_folder(filled=True)
    if only := only_built_tier(folder):
        return only
    raise RideError(f"No tier is built. Run `ride build --tier T`, where T is one of {', '.join(tier_names(folder))}.")


tier_option = click.option(
    "--tier",
    metavar="T",
    callback=_given_or_only_tier,
    help="The tier: lite, standard, or one in ride.toml. Default: the only one that is built.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV that is safe to open in a spreadsheet.")
set_option = click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change a setting. May be repeated."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Do the work on this Dask scheduler's workers, which share the data folder."
)


def seeds_option(default: str) -> Callable[[Any], Any]:
    text = f"A run for each, like 0-9 or 0,2,5. Default: {default}."
    return click.option("--seeds", default=default, metavar="A-B", help=text)


def data_folder(*, filled: bool = False) -> DataFolder:
    """Open the folder that `--data` names. With `filled`, one that has no data yet is refused."""
    from ride_pipeline.store.folder import DataFolder

    folder = DataFolder(click.get_current_context().obj)
    if filled and not any((folder.root / "raw").rglob("*.json")):
        raise RideError(f"{folder.root} has no data yet. Run `ride ingest PATH`, `ride fetch` or `ride demo`.")
    return folder


def ride_command() -> str:
    """Return how to start a next command on the same data folder."""
    data = click.get_current_context().obj
    return f"ride --data {shlex.quote(str(data))}" if data else "ride"


def only_built_tier(folder: DataFolder) -> str | None:
    """Return the name of the one built tier, or None if none is built. Several are an error."""
    from ride_pipeline.store.tables.gold import TIERS

    built = folder.partitions(TIERS)
    if len(built) > 1:
        raise RideError(f"Several tiers are built: {', '.join(built)}. Choose one with --tier.")
    return built[0] if built else None


def built_tier(folder: DataFolder, name: str) -> BuiltTier:
    """Open a built tier, and warn if its definition in ride.toml has changed since."""
    from ride_pipeline.gold.tier.definition import definition, usable_tiers
    from ride_pipeline.gold.tier.reader import BuiltTier

    built = BuiltTier(folder, name)
    if name in usable_tiers(folder):
        now, then = (defined := definition(folder, name)).tier, built.artifacts.summary
        periods = (then.train_first_day, then.train_last_day), (then.test_first_day, then.test_last_day)
        others = now.model_dump(exclude={"train", "test"})
        if (now.train, now.test) != periods or any(getattr(then, key) != value for key, value in others.items()):
            moved = defined.rolling and now.test[1] != then.test_last_day
            change = f"was built up to {then.test_last_day}, and now ends on {now.test[1]}" if moved else None
            advice = f"`ride build --tier {name}` applies that"
            click.echo(
                f"Warning: tier {name} {change or 'has changed in ride.toml since it was built'}. {advice}.", err=True
            )
    return built


def tell_if_the_papers(folder: DataFolder, tier: str, standings: Sequence[Standing] | None = None) -> None:
    """Say whether a published `lite` or `standard` is the paper's. Given `standings`, only if translation is there."""
    from ride_pipeline.benchmark.reproduction import REFERENCE_MODEL, compare_with_paper, stands_for_the_papers
    from ride_pipeline.gold.tier.reader import BuiltTier

    current = [found for found in standings or [] if found.model == REFERENCE_MODEL and not found.stale]
    if (current or standings is None) and stands_for_the_papers(folder, tier):
        comparison = compare_with_paper(BuiltTier(folder, tier), *current[:1])
        click.echo(f"\n{'Warning: ' * bool(comparison.differences)}{comparison}", err=True)


def run_asset(folder: DataFolder, asset: Any, tier: str | None, config: dict[str, Any]) -> None:
    """Materialize one asset in the folder's Dagster instance."""
    from ride_pipeline.defs.instance import open_instance
    from ride_pipeline.defs.launch import materialize

    with open_instance(folder) as instance:
        materialize(instance, folder, asset, tier, config)
