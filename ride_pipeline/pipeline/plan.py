"""Which Dagster run a build needs next. The sensor and the command line both ask here."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import chain

from ride_pipeline.pipeline.staleness import Staleness, State, Task, takes_last_good
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import WHOLE, By
from ride_pipeline.store.step import Step

MAX_RUNS_PER_TASK = 4  # a file that arrives during a build makes its first steps stale again


@dataclass(frozen=True)
class Scope:
    """What to build."""

    tier: str | None = None  # this tier's gold too
    months: Collection[str] | None = None  # of the monthly tables, only these
    force: bool = False  # also what is up to date; with `months`, only the monthly tables and the tier
    until: Step | None = None  # no step after this one


@dataclass
class Attempts:
    """What the runs of one build have done so far."""

    launched: Counter[Task] = field(default_factory=Counter)
    succeeded: set[Task] = field(default_factory=set)
    failed: set[Task] = field(default_factory=set)


def outdated(folder: DataFolder, scope: Scope) -> list[Task]:
    """List the tasks in scope that are not up to date, or are forced, upstream first."""
    return _outdated(Staleness(folder), scope, Attempts())


def next_run(folder: DataFolder, scope: Scope, attempts: Attempts) -> list[Task]:
    """Choose the tasks of the next run, or none when all is done that can be.

    A run has one partition key, so it takes unpartitioned tasks with those of one month, or else those of one tier.
    Tasks that failed are left out, and so are those that depend on them.
    """
    return next_run_and_months(folder, scope, attempts, 1)[0]


def _first_run(staleness: Staleness, tasks: list[Task], scope: Scope, attempts: Attempts) -> list[Task]:
    run: list[Task] = []
    later: set[Task] = set()
    stopped: set[Task] = set()
    for task in tasks:
        only_waits = staleness.own_state(*task) == State.FRESH and not is_forced(task, scope, attempts)
        if only_waits and {*run, *later}.isdisjoint(staleness.upstream(*task, task.step.needs)):
            continue  # what it waits for is not made by this build
        required = tuple(table for table in task.step.upstream if not takes_last_good(task.step, table))
        if (
            task in attempts.failed
            or attempts.launched[task] >= MAX_RUNS_PER_TASK
            or stopped.intersection(staleness.upstream(*task, required))
        ):
            stopped.add(task)
        elif (
            later.intersection(staleness.upstream(*task, task.step.upstream))
            or (staleness.goes_in_order(task.step) and any(other.step == task.step for other in later))
            or not all(_share_a_run(task, other) for other in run)
        ):
            later.add(task)
        else:
            run.append(task)
    return run


def next_run_and_months(
    folder: DataFolder, scope: Scope, attempts: Attempts, runs: int
) -> tuple[list[Task], dict[Task, bool]]:
    """`next_run`; and the monthly tasks of so many `runs` that wait for no other, each with whether it is forced."""
    staleness = Staleness(folder)
    left = _outdated(staleness, scope, attempts)
    waiting, planned = set(left), list[list[Task]]()
    for _ in range(runs):
        planned.append(_first_run(staleness, left, scope, attempts))
        left = [task for task in left if task not in planned[-1]]
    return planned[0], {
        task: is_forced(task, scope, attempts)
        for task in chain(*planned)
        if task.step.by == By.MONTH and waiting.isdisjoint(staleness.upstream(*task, task.step.upstream))
    }


def unfinished(folder: DataFolder, scope: Scope, attempts: Attempts) -> list[str]:
    """Say which tasks were given up on, since their inputs changed during each run."""
    given_up = [task for task in outdated(folder, scope) if attempts.launched[task] >= MAX_RUNS_PER_TASK]
    return [
        f"{task} is still outdated after {MAX_RUNS_PER_TASK} runs. Do its inputs keep changing?" for task in given_up
    ]


def partition_of(tasks: list[Task]) -> str | None:
    """The partition key of a run of these tasks."""
    return next((task.partition for task in tasks if task.step.by != By.NOTHING), None)


def _outdated(staleness: Staleness, scope: Scope, attempts: Attempts) -> list[Task]:
    steps = STEPS[: STEPS.index(scope.until) + 1] if scope.until else STEPS
    tasks = [Task(step, key) for step in steps for key in staleness.wanted(step) if _in_scope(step, key, scope)]
    return [task for task in tasks if is_forced(task, scope, attempts) or staleness.state(*task) != State.FRESH]


def is_forced(task: Task, scope: Scope, attempts: Attempts) -> bool:
    return scope.force and (scope.months is None or task.step.by != By.NOTHING) and task not in attempts.succeeded


def _in_scope(step: Step, partition: str, scope: Scope) -> bool:
    if step.by == By.TIER:
        return partition == scope.tier
    return partition == WHOLE or scope.months is None or partition in scope.months


def _share_a_run(task: Task, other: Task) -> bool:
    kinds = {task.step.by, other.step.by}
    return kinds == {By.NOTHING, By.MONTH} or (len(kinds) == 1 and task.partition == other.partition)
