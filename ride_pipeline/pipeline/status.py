"""What a data folder holds, what is stale, what has failed, and what to run next."""

from collections import Counter
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from ride_pipeline.pipeline.failures import fetch_failures, recorded_failures
from ride_pipeline.pipeline.freshness import Freshness, freshness
from ride_pipeline.pipeline.staleness import Staleness, State, Task
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.quality.user_suites import stray_suites
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Verdict
from ride_pipeline.store.schema import WHOLE, By


class Partition(BaseModel):
    table: str
    partition: str
    state: State
    rows: int | None  # of what is published
    verdicts: list[Verdict]  # of the latest attempt
    checked_at: datetime | None = Field(default=None, exclude=True)

    def unmet(self, *, blocking: bool) -> list[str]:
        where = "" if self.partition == WHOLE else f"{self.partition}: "
        return [f"{where}{verdict}" for verdict in self.verdicts if not verdict.passed and verdict.blocking == blocking]


class TrainedModel(BaseModel):
    """The run of a model that `predict` uses."""

    model: str
    tier: str
    stale: bool
    stale_reasons: list[str]


class Status(BaseModel):
    folder: str
    made_up: bool
    raw_files: dict[str, int]  # by kind
    freshness: list[Freshness]
    partitions: list[Partition]
    tiers: dict[str, State]
    models: list[TrainedModel]
    failures: list[str]  # blocking checks, downloads and steps that failed
    warnings: list[str]
    next: list[str]
    problems: dict[str, str] = Field(exclude=True)  # a line for each failure and late source, by what it is about
    awaiting_verdict: set[str] = Field(exclude=True)  # keys of `problems` that a build has yet to confirm or clear

    @property
    def healthy(self) -> bool:
        return not self.problems

    def summary(self) -> dict[str, Any]:
        """The status for JSON, without the verdict of each expectation."""
        return {"healthy": self.healthy} | self.model_dump(
            mode="json", exclude={"partitions": {"__all__": {"verdicts"}}}
        )


def status(folder: DataFolder) -> Status:
    staleness = Staleness(folder)
    states = {Task(step, key): staleness.state(step, key) for step in STEPS for key in staleness.wanted(step)}
    partitions = {task: _partitions(staleness, task, state) for task, state in states.items()}
    checks = {
        str(task): lines
        for task, parts in partitions.items()
        if (lines := [line for part in parts for line in part.unmet(blocking=True)])
    }
    unbuilt = {str(task) for task, state in states.items() if state in (State.MISSING, State.STALE)}
    fetches = {name: str(failure) for name, failure in fetch_failures(folder).items()}
    errors = {name: str(failure) for name, failure in recorded_failures(folder).items() if name in unbuilt}
    sources = freshness(folder)
    late = {f"late {source.source}": str(source) for source in sources if source.late}
    kinds = Counter(str(raw.kind) for raw in raw_files(folder))
    notes = [note for task in states for found in staleness.manifests(*task).values() for note in found.warnings]
    notes += stray_suites(folder)
    notes += [line for parts in partitions.values() for part in parts for line in part.unmet(blocking=False)]
    tiers = _tiers(states)
    behind = any(str(task) in unbuilt and not staleness.blocker(*task) for task in states if task.step.by != By.TIER)
    verdicts = [verdict for parts in partitions.values() for part in parts for verdict in part.verdicts]
    repairs = {
        "ride ingest FILE_OF_TRAINS": not fetches and not staleness.wanted_by(By.MONTH),
        **{f"Mend {verdict.suite}, then: ride build": True for verdict in verdicts if verdict.broken},
        "ride ingest CORRECTED_FILE": any(one.blocking and not (one.passed or one.broken) for one in verdicts),
        "ride refresh": bool(late or fetches),
        "ride build": behind,
    }
    return Status(
        folder=str(folder.root),
        made_up=folder.settings.made_up,
        raw_files=kinds,
        freshness=sources,
        partitions=[part for parts in partitions.values() for part in parts],
        tiers=tiers,
        models=trained_models(folder),
        failures=[*fetches.values(), *errors.values(), *(line for lines in checks.values() for line in lines)],
        warnings=list(dict.fromkeys(notes)),
        next=_next([command for command, needed in repairs.items() if needed], tiers)
        if kinds or fetches
        else ["ride demo", "ride fetch", "ride ingest PATH"],
        problems=fetches | errors | {name: lines[0] for name, lines in checks.items()} | late,
        awaiting_verdict=unbuilt,
    )


def trained_models(folder: DataFolder) -> list[TrainedModel]:
    if not (tiers := sorted(path.name for path in (folder.root / "runs").glob("[!.]*/"))):
        return []
    from ride_pipeline.benchmark.runs import latest_runs  # slow to import

    return [
        TrainedModel(model=model, tier=tier, stale=bool(run.stale_reasons), stale_reasons=run.stale_reasons)
        for tier in tiers
        for model, run in latest_runs(folder, tier).items()
    ]


def _partitions(staleness: Staleness, task: Task, state: State) -> list[Partition]:
    published = staleness.manifests(*task)
    judged = staleness.latest_attempt(*task) if state == State.FAILED else published
    return [
        Partition(
            table=table.key,
            partition=task.partition,
            state=state,
            rows=published[table].rows if table in published else None,
            verdicts=judged[table].verdicts if table in judged else [],
            checked_at=judged[table].checked_at or judged[table].written_at if table in judged else None,
        )
        for table in task.step.tables
    ]


def _tiers(states: dict[Task, State]) -> dict[str, State]:
    """Each tier has the state of its first step that is not fresh."""
    tiers: dict[str, State] = {}
    for task, state in states.items():
        if task.step.by == By.TIER and tiers.get(task.partition, State.FRESH) == State.FRESH:
            tiers[task.partition] = state
    return tiers


def _next(repairs: list[str], tiers: dict[str, State]) -> list[str]:
    builds = [f"ride build --tier {name}" for name, state in tiers.items() if state != State.FRESH]
    return repairs + builds or [f"ride train MODEL --tier {name}" for name in tiers] or ["ride sql"]
