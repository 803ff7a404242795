import dagster as dg

from ride_pipeline.defs.instance import dagster_home, materialize, open_instance
from ride_pipeline.defs.tables import TABLE_ASSETS
from ride_pipeline.silver.month import MONTH_STEP


def test_dagsters_own_storage_reads_what_the_command_line_wrote(own_built):
    with open_instance(own_built) as ours, dg.DagsterInstance.from_config(str(dagster_home(own_built))) as theirs:
        results = [materialize(ours, own_built, TABLE_ASSETS[MONTH_STEP], month) for month in ("2025-03", "2025-04")]
        assert type(ours.event_log_storage) is not type(theirs.event_log_storage)
        for result in results:
            assert theirs.get_run_by_id(result.run_id).is_success
            assert theirs.all_logs(result.run_id) == ours.all_logs(result.run_id)
            assert len(theirs.all_logs(result.run_id)) >= len(result.all_events)
        assert theirs.get_materialized_partitions(dg.AssetKey(["silver", "events"])) == {"2025-03", "2025-04"}
