"""Building tables without Dagster, for tests of what a step writes."""

from ride_pipeline.pipeline.run import run_step
from ride_pipeline.pipeline.steps import STEPS
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.schema import By


def build(folder, tier=None):
    """Run every step that has input, and return the outcomes by (step name, partition). Stops at a failed check."""
    outcomes = {}
    for step in STEPS:
        for partition in [tier] * bool(tier) if step.by == By.TIER else step.wanted(folder):
            outcomes[step.name, partition] = outcome = run_step(folder, step, partition)
            assert not outcome.failures, [str(verdict) for verdict in outcome.failures]
    return outcomes


def rows(folder, query):
    with open_catalog(folder) as db:
        return db.execute(query).fetchall()
