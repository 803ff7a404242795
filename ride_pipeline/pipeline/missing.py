"""What to tell someone who asks for a partition that has no input."""

import logging

from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.definition import definition, waiting_for_days
from ride_pipeline.pipeline.staleness import Staleness, State, Task
from ride_pipeline.pipeline.steps import STEPS, maker_of
from ride_pipeline.runtime.clock import months_between
from ride_pipeline.runtime.text import first_few
from ride_pipeline.sources.open_meteo.plan import places
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel
from ride_pipeline.store.schema import WHOLE, By
from ride_pipeline.store.tables.network import OP_NODES
from ride_pipeline.store.tables.silver import JOURNEYS

log = logging.getLogger(__name__)


def missing_input(folder: DataFolder, task: Task) -> str:
    """Say what the task lacks, and how to get it."""
    if task.step.by == By.TIER:
        return _missing_for_tier(folder, task.partition)
    is_weather = task.step.tables[0].name == "weather"
    if is_weather and folder.partitions(OP_NODES) and not places(folder):
        return f"{task} has no input: no station has a position to fetch weather for. Ingest a GTFS stops.txt."
    what = "weather" if is_weather else "file that it is made from" if task.partition == WHOLE else "train data"
    months = None if task.partition == WHOLE else task.partition
    return f"{task} has no input: the folder has no {what}{f' for {months}' * bool(months)}. " + how_to_get(
        folder, months, downloadable=is_weather or is_infrabel(folder)
    )


def how_to_get(folder: DataFolder, months: str | None, *, downloadable: bool) -> str:
    if downloadable and not folder.settings.made_up:
        return f"Run `ride fetch{f' --months {months}' * bool(months)}`, or `ride ingest PATH` on files that you have."
    return "Run `ride ingest PATH` on files that have it."


def require_months(folder: DataFolder, months: list[str]) -> list[str]:
    """Return the months. Refuse them if none has input, and warn of those that have none."""
    if absent := sorted(set(months) - set(Staleness(folder).wanted_by(By.MONTH))):
        advice = how_to_get(folder, "..".join(dict.fromkeys([absent[0], absent[-1]])), downloadable=is_infrabel(folder))
        message = f"The folder has no data for {first_few(absent)}. {advice}"
        if absent == months:
            raise RideError(message)
        log.warning(message)
    return months


def require_trains(folder: DataFolder) -> None:
    """Refuse a folder in which no step has input, and warn of one that has only a network or weather."""
    staleness = Staleness(folder)
    if not staleness.wanted(maker_of(JOURNEYS)):
        message = f"The folder has no train data. {how_to_get(folder, None, downloadable=is_infrabel(folder))}"
        if not any(staleness.wanted(step) for step in STEPS if step.by != By.TIER):
            raise RideError(message)
        log.warning(message)


def require_tier_built(folder: DataFolder, name: str) -> None:
    """Refuse to end a build without its tier, which happens if that needs more days, or months that were left out."""
    if lack := waiting_for_days(folder, name):
        raise RideError(lack)
    staleness = Staleness(folder)
    if any(staleness.state(step, name) != State.FRESH for step in STEPS if step.by == By.TIER):
        raise RideError(f"Tier {name} needs other months that are not up to date. Run `ride build --tier {name}`.")


def require_tier(folder: DataFolder, name: str) -> None:
    """Refuse an unknown tier, and a built-in one for which the folder lacks months, also after a build."""
    if waiting_for_days(folder, name):  # which the build may bring
        return
    if name not in Staleness(folder).wanted_by(By.TIER) and _absent_months(folder, name):
        raise RideError(_missing_for_tier(folder, name))


def _absent_months(folder: DataFolder, name: str) -> list[str]:
    tier = definition(folder, name).tier
    return sorted(set(months_between(tier.train[0], tier.test[1])) - set(Staleness(folder).wanted(maker_of(JOURNEYS))))


def _missing_for_tier(folder: DataFolder, name: str) -> str:
    if lack := waiting_for_days(folder, name):
        return lack
    if not (absent := _absent_months(folder, name)):
        return f"Tier {name} has no input yet: its months are not in silver. Run `ride build`."
    tier = definition(folder, name).tier
    needed = months_between(tier.train[0], tier.test[1])
    return (
        f"Tier {name} has no input: it needs every month from {needed[0]} to {needed[-1]}, and the folder lacks "
        f"{len(absent)} of those {len(needed)}. "
        f"{how_to_get(folder, f'{absent[0]}..{absent[-1]}', downloadable=is_infrabel(folder))} "
        "For the months that you have, define a tier of your own in ride.toml."
    )
