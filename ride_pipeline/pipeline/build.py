"""What a build does, in which order, and how it goes on after a failure."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ride_pipeline.errors import RideError
from ride_pipeline.gold.tiers import definition
from ride_pipeline.pipeline.staleness import State, Survey, label
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import By
from ride_pipeline.store.step import Step

log = logging.getLogger(__name__)


@dataclass
class Build:
    built: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def outdated(folder: DataFolder, tier: str | None = None) -> Iterator[tuple[Step, str]]:
    """The partitions that are not up to date. Each step is looked at in its turn, after those before it have run."""
    if tier is not None:
        definition(folder, tier)  # refuses a tier that there is not
    for step in STEPS:
        survey = Survey(folder)
        partitions = step.wanted(folder) if step.by != By.TIER else [] if tier is None else [tier]
        yield from ((step, partition) for partition in partitions if survey.state(step, partition) != State.FRESH)


def build_with(run: Callable[[Step, str], object], folder: DataFolder, tier: str | None = None) -> Build:
    """Run what is outdated. A failure stops what depends on it, and nothing else."""
    build = Build()
    for step, partition in outdated(folder, tier):
        name = label(step.name, partition)
        if obstacle := Survey(folder).obstacle(step, partition):
            build.errors += [] if build.errors else [obstacle]
            continue
        log.info("Building %s", name)
        try:
            run(step, partition)
            build.built.append(name)
        except RideError as error:
            build.errors.append(f"{name}: {error}")
    update_catalog(folder)
    return build
