"""What a build does, in which order, and how it goes on after a failure."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.definition import definition
from ride_pipeline.pipeline.staleness import NotReadyError, Staleness, State, label
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import By
from ride_pipeline.store.step import Step

_PASSES = 3  # a file that arrives during a build makes its first steps stale again

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Build:
    built: list[str]
    errors: list[str]


def outdated(folder: DataFolder, tier: str | None = None, until: Step | None = None) -> Iterator[tuple[Step, str]]:
    """The partitions that are not up to date. Each step is looked at in its turn, after those before it have run."""
    if tier is not None:
        definition(folder, tier)  # refuses a tier that there is not
    for step in STEPS[: STEPS.index(until) + 1] if until else STEPS:
        staleness = Staleness(folder)
        partitions = step.wanted(folder) if step.by != By.TIER else [] if tier is None else [tier]
        yield from ((step, partition) for partition in partitions if staleness.state(step, partition) != State.FRESH)


def build_with(
    run: Callable[[Step, str], object], folder: DataFolder, tier: str | None = None, until: Step | None = None
) -> Build:
    """Run what is outdated. A failure stops what depends on it, and nothing else."""
    built: list[str] = []
    errors: dict[str, str] = {}
    with folder.lock("build"):
        for _ in range(_PASSES):
            blockers = []
            for step, partition in outdated(folder, tier, until):
                if (name := label(step.name, partition)) in errors:
                    continue
                try:
                    Staleness(folder).require_ready(step, partition)
                    log.info("Building %s", name)
                    run(step, partition)
                    built.append(name)
                except NotReadyError as error:
                    blockers.append(str(error))
                except RideError as error:
                    errors[name] = f"{name}: {error}"
            if not blockers:
                break
        update_catalog(folder)
    return Build(built, list(errors.values()) or blockers[:1])
