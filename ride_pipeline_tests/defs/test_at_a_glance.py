"""What the UI shows of assets and partitions."""

import base64
import re
from datetime import datetime
from xml.etree import ElementTree

import dagster as dg

from ride_pipeline.defs import metadata
from ride_pipeline.defs.definitions import definitions
from ride_pipeline.defs.partitions import month_partitions, sync_tiers
from ride_pipeline.runtime.clock import BRUSSELS, months_between, today
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.tables.silver import EVENTS
from ride_pipeline_tests.building import rows


def test_a_table_shows_its_own_query_first_with_its_columns_rows_and_a_preview(built):
    shown = metadata.of_definition(MONTH_STEP, EVENTS)
    shown |= metadata.of_partition(built, EVENTS, "2025-04", Manifests(built).get(EVENTS, "2025-04"))
    assert shown["sql"].value.split("```")[1] == f"sql\n{sql.query('silver/events.sql')}"
    assert [column.name for column in shown["dagster/column_schema"].columns] == EVENTS.names
    assert [(shown["dagster/row_count"], shown["dagster/partition_row_count"])] == rows(
        built, "select count(*), count(*) filter (month(service_date) = 4) from silver.events"
    )
    assert [record.data["event_seq"] for record in shown["preview"].records] == list("12345")


def test_each_value_of_a_learning_curve_is_a_picture_of_its_known_points():
    points = [{"step": 1, "loss": 3.0}, {"step": 2, "loss": float("nan")}, {"step": 3, "loss": 1.0, "<mae>": 9.0}]
    encoded = re.findall(r"base64,([^)]*)", metadata.as_curves(points).value)
    loss, mae = (ElementTree.fromstring(base64.b64decode(picture)) for picture in encoded)
    assert loss.find("{*}polyline").get("points") == "56.0,35.0 240.0,130.0"
    assert mae.find("{*}text").text == "<mae>"


def test_months_are_time_partitions_from_the_first_with_data_so_that_a_missing_one_shows(own_built, tmp_path):
    assert month_partitions(own_built).get_partition_keys() == ["2025-03", "2025-04"]  # made-up data has no future
    own_built.settings_file.write_text("")
    real = month_partitions(DataFolder(own_built.root))
    assert real.get_partition_keys() == months_between("2025-03", today())
    assert real.time_window_for_partition_key("2025-04").start == datetime(2025, 4, 1, tzinfo=BRUSSELS)
    assert month_partitions(DataFolder(tmp_path / "empty")).get_first_partition_key() == "2014-01"


def test_no_job_trains_and_one_builds_all_of_silver(built):
    defs = definitions(built)
    layers = {job.name: defs.resolve_job_def(job.name).asset_layer.executable_asset_keys for job in defs.jobs}
    assert {key.path[0] for keys in layers.values() for key in keys} == {"raw", "bronze", "silver", "gold"}
    assert {key.path[1] for key in layers["build_tables"] if key.path[0] == "silver"} >= {"events", "trips", "weather"}


def test_materialize_all_can_be_launched_since_no_partition_depends_on_one_that_is_not_there(built):
    graph = definitions(built).resolve_asset_graph()
    with dg.DagsterInstance.ephemeral() as instance, dg.partition_loading_context(dynamic_partitions_store=instance):
        sync_tiers(instance, built)
        needed = {
            (node.key, parent): graph.get_parent_partition_keys_for_child(key, parent, node.key)
            for node in graph.asset_nodes
            if node.is_partitioned
            for key in node.partitions_def.get_partition_keys()
            for parent in node.parent_keys
            if graph.get(parent).is_partitioned
        }
        assert not [edge for edge, found in needed.items() if found.required_but_nonexistent_partition_keys]
        months = needed[dg.AssetKey(["gold", "state"]), dg.AssetKey(["silver", "events"])].partitions_subset
        assert sorted(months.get_partition_keys()) == ["2025-03", "2025-04"]
