"""Every step, upstream first. Dagster's assets and `ride status` are both made from this list."""

from ride_pipeline.gold.tier.core import CORE
from ride_pipeline.gold.tier.statistics import DATASETS
from ride_pipeline.network.step import NETWORK_STEP
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.silver.weather import WEATHER_INDEX, WEATHER_STEP
from ride_pipeline.sources.registry import SOURCES
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.step import Step

STEPS: list[Step] = [
    *(step for source in SOURCES for step in source.steps),
    NETWORK_STEP,
    MONTH_STEP,
    WEATHER_INDEX,
    WEATHER_STEP,
    CORE,
    *DATASETS,
]


def steps_of(folder: DataFolder) -> list[Step]:
    """The steps, less those of sources that this folder cannot have."""
    foreign = [step for source in SOURCES if not source.applies(folder) for step in source.steps]
    return [step for step in STEPS if step not in foreign]


def maker_of(table: Table) -> Step:
    return next(step for step in STEPS if table in step.tables)
