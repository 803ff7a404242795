"""Running a job of the definitions in this process, as the UI would launch it."""

from ride_pipeline.defs.definitions import definitions
from ride_pipeline.defs.instance import open_instance
from ride_pipeline.defs.jobs import asset_keys
from ride_pipeline.store.folder import DataFolder


def run_job(folder, name, partition=None, steps=None):
    """`steps` selects some of the job's assets."""
    job = definitions(DataFolder(folder.root)).resolve_job_def(name)
    with open_instance(folder) as instance:
        return job.execute_in_process(
            instance=instance,
            partition_key=partition,
            asset_selection=steps and asset_keys(steps),
            raise_on_error=False,
        )


def failure_text(result):
    return " ".join(event.step_failure_data.error.to_string() for event in result.get_step_failure_events())


def materialized(result):
    return {".".join(event.asset_key.path) for event in result.get_asset_materialization_events()}
