"""What the UI shows of assets and partitions."""

import base64
import re
from xml.etree import ElementTree

import dagster as dg
from dagster._core.definitions.partitions.context import partition_loading_context

from ride_pipeline.defs import metadata
from ride_pipeline.defs.definitions import defs
from ride_pipeline.defs.partitions import sync_partitions
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.store import sql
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


def test_months_stay_in_order_when_an_earlier_one_arrives_and_those_without_data_go(built):
    with dg.DagsterInstance.ephemeral() as instance:
        instance.add_dynamic_partitions("month", ["2024-01", "2025-04"])
        sync_partitions(instance, built)
        assert instance.get_dynamic_partitions("month") == ["2025-03", "2025-04"]


def test_materialize_all_can_be_launched_since_no_partition_depends_on_one_that_is_not_there(built):
    graph = defs.resolve_asset_graph()
    with dg.DagsterInstance.ephemeral() as instance, partition_loading_context(dynamic_partitions_store=instance):
        sync_partitions(instance, built)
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
