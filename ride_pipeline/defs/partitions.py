"""Months as time partitions, and tiers as dynamic ones."""

from datetime import timedelta

import dagster as dg

from ride_pipeline.pipeline.staleness import Staleness
from ride_pipeline.runtime.clock import days_of, months_between, today
from ride_pipeline.sources.infrabel.calendar import FIRST_MONTH
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import By

TIERS = dg.DynamicPartitionsDefinition(name=By.TIER.value)


def month_partitions(folder: DataFolder) -> dg.TimeWindowPartitionsDefinition:
    """From the folder's first month, or else Infrabel's, to the current one. Made-up data ends at its last month."""
    months, zone = Staleness(folder).wanted_by(By.MONTH), folder.settings.railway.zone
    current = f"{today(zone):%Y-%m}"
    ends = bool(months) and (folder.settings.made_up or months[-1] > current)
    return dg.MonthlyPartitionsDefinition(
        start_date=months[0] if months else FIRST_MONTH,
        end_date=f"{days_of(months[-1])[1] + timedelta(days=1):%Y-%m}" if ends else None,
        end_offset=_months_ahead(current, months[-1]) + 1 if ends else 1,
        fmt="%Y-%m",
        timezone=zone.key,
    )


def _months_ahead(current: str, month: str) -> int:
    return max(0, len(months_between(current, month)) - 1)


def mapping(upstream: By, downstream: By) -> dg.PartitionMapping | None:
    """A tier comes after every month. Dagster would look for a month of the tier's name, and refuse to launch."""
    return dg.AllPartitionMapping() if (upstream, downstream) == (By.MONTH, By.TIER) else None


def sync_tiers(instance: dg.DagsterInstance, folder: DataFolder) -> None:
    """Make Dagster's tiers those that the folder offers. A removed tier keeps its history."""
    offered, known = Staleness(folder).wanted_by(By.TIER), instance.get_dynamic_partitions(By.TIER.value)
    for name in set(known) - set(offered):
        instance.delete_dynamic_partition(By.TIER.value, name)
    if new := [name for name in offered if name not in known]:
        instance.add_dynamic_partitions(By.TIER.value, new)
