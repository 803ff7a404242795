"""Which runs a build is made of."""

import random

import pytest

from ride_pipeline.pipeline.plan import Attempts, Scope, next_run, outdated, partition_of
from ride_pipeline.pipeline.staleness import Staleness, takes_last_good
from ride_pipeline.store.schema import WHOLE


@pytest.mark.parametrize("seed", range(8))
def test_each_task_runs_once_after_its_inputs_and_a_failure_stops_only_what_depends_on_it(built, seed):
    scope, staleness, attempts = Scope("small", force=True), Staleness(built), Attempts()
    tasks = outdated(built, scope)
    failing = set(random.Random(seed).sample(tasks, seed % 3))

    def is_stopped(task):
        required = tuple(table for table in task.step.upstream if not takes_last_good(task.step, table))
        return any(other in failing or is_stopped(other) for other in staleness.upstream(*task, required))

    started = []
    while run := next_run(built, scope, attempts):
        assert {task.partition for task in run} <= {WHOLE, partition_of(run)}
        attempts.launched.update(run)
        broken = set()
        for task in run:  # as Dagster does, which starts nothing after a failed step of the same run
            if not broken.intersection(staleness.upstream(*task, task.step.upstream)):
                started.append(task)
                (attempts.failed if task in failing else attempts.succeeded).add(task)
            if task not in attempts.succeeded:
                broken.add(task)

    assert sorted(map(str, started)) == sorted(str(task) for task in tasks if not is_stopped(task))
    for position, task in enumerate(started):
        assert not set(staleness.upstream(*task, task.step.upstream)) & set(started[position:])
