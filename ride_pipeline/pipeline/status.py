"""What a data folder holds, what is stale, which checks fail, and what to run next."""

from collections import Counter
from typing import Any

from pydantic import BaseModel

from ride_pipeline.gold.tier.definition import usable_tiers
from ride_pipeline.pipeline.freshness import Freshness, freshness
from ride_pipeline.pipeline.staleness import Staleness, State, label
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict
from ride_pipeline.store.schema import By


class Partition(BaseModel):
    table: str
    partition: str
    state: State
    rows: int | None  # of what is published
    verdicts: list[Verdict]  # of the latest attempt

    def unmet(self, *, blocking: bool) -> list[str]:
        where = label("", self.partition).strip()
        return [
            f"{where}: {verdict}" if where else str(verdict)
            for verdict in self.verdicts
            if not verdict.passed and verdict.blocking == blocking
        ]


class Status(BaseModel):
    folder: str
    made_up: bool
    raw_files: dict[str, int]  # by kind
    freshness: list[Freshness]
    partitions: list[Partition]
    tiers: dict[str, State]
    failures: list[str]
    warnings: list[str]
    next: list[str]

    @property
    def healthy(self) -> bool:
        return not self.failures and not any(source.late for source in self.freshness)

    def summary(self) -> dict[str, Any]:
        """For JSON, without the verdict of each expectation."""
        return {"healthy": self.healthy} | self.model_dump(
            mode="json", exclude={"partitions": {"__all__": {"verdicts"}}}
        )


def status(folder: DataFolder) -> Status:
    staleness, partitions, notes = Staleness(folder), [], []
    tiers: dict[str, State] = {}
    behind = False
    for step in STEPS:
        for key in staleness.wanted(step):
            state = staleness.state(step, key)
            if state == State.FRESH and staleness.blocker(step, key):
                state = State.STALE
            for table in step.tables:
                published = staleness.published(table, key)
                latest = staleness.refused(table, key) if state == State.FAILED else published
                rows, verdicts = published.rows if published else None, latest.verdicts if latest else []
                partitions.append(Partition(table=table.key, partition=key, state=state, rows=rows, verdicts=verdicts))
                notes += published.warnings if published else []
            if step.by != By.TIER:
                behind |= state in (State.MISSING, State.STALE) and not staleness.blocker(step, key)
            elif tiers.get(key, State.FRESH) == State.FRESH:
                tiers[key] = state
    kinds = Counter(str(raw.kind) for raw in raw_files(folder))
    failures = [line for partition in partitions for line in partition.unmet(blocking=True)]
    sources = freshness(folder)
    return Status(
        folder=str(folder.root),
        made_up=folder.settings.made_up,
        raw_files=kinds,
        freshness=sources,
        partitions=partitions,
        tiers={name: tiers[name] for name in usable_tiers(folder)},
        failures=failures,
        warnings=[*dict.fromkeys(notes), *(line for found in partitions for line in found.unmet(blocking=False))],
        next=_next(bool(kinds), bool(failures), any(source.late for source in sources), behind, tiers),
    )


def _next(has_raw: bool, failing: bool, late: bool, behind: bool, tiers: dict[str, State]) -> list[str]:
    if not has_raw:
        return ["ride demo", "ride fetch", "ride ingest PATH"]
    repairs = ["ride ingest CORRECTED_FILE"] * failing + ["ride refresh"] * late + ["ride build"] * behind
    builds = [f"ride build --tier {name}" for name, state in tiers.items() if state != State.FRESH]
    return repairs + builds or [f"ride train MODEL --tier {name}" for name in tiers] or ["ride sql"]
