"""Each fault is planted in a copy of a good table, and the expectation that is there for it must fail."""

import pytest

from ride_pipeline.quality.audit import audit
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import TABLES
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build

BY_NAME = {table.name: table for table in TABLES if table.layer == "silver"}

# The table that is judged, the fault, and words of each expectation that it fails.
FAULTS = [
    ("op_nodes", "insert into op_nodes from op_nodes limit 1", ["twice", "same name"]),
    (
        "op_nodes",
        "update op_nodes set op_id = null, lon = null where op_id = 6",
        ["op_id is never null", "has a longitude"],
    ),
    ("op_nodes", "update op_nodes set lat = lon, lon = lat", ["latitude of Belgium", "longitude of Belgium"]),
    ("line_sections", "update line_sections set matched_op_node_ids = [77]", ["op_nodes", "line up", "first vertex"]),
    ("line_sections", "update line_sections set line_section_id = null", ["never null"]),
    ("node_links", "update node_links set link_id = null, distance_m = null", ["link_id is", "distance_m is"]),
    ("node_links", "update node_links set link_id = 1, distance_m = -1", ["twice", "between 0", "200 km"]),
    ("node_links", "update node_links set u_node_id = v_node_id", ["itself"]),
    ("node_links", "update node_links set u_node_id = 77, line_section_id = 'x'", ["op_nodes", "sections", "lie on"]),
    ("op_spellings", "insert into op_spellings values ('AMEL', 77)", ["twice", "op_nodes"]),
    ("events", "delete from events where event_seq = 2", ["together"]),
    ("events", "update events set op_id = 77, event_type = null", ["op_nodes", "never null", "event is there twice"]),
    ("events", "update events set planned_ts = '2025-01-01' where event_seq = 2", ["Planned", "difference"]),
    ("events", "update events set observed_ts = null, delay_sec = null", ["Observed", "observed_ts", "delay_sec"]),
    ("events", "update events set event_type = 'X', delay_sec = 14401", ["one of A, D, P", "difference", "14,400"]),
    ("events", "insert into events from events", ["event_seq) is there twice", "event is there twice"]),
    ("journeys", "insert into journeys from journeys", ["service_date) is there twice"]),
    ("journeys", "delete from events where train_id = '1'", ["agree"]),
    ("journeys", "delete from journeys where train_id = '1'", ["agree", "each step"]),
    ("events", "update events set op_id = 1", ["event is there twice"]),
    ("journeys", "update journeys set deduced_paths = [[3]]", ["each step", "first point"]),
    ("journeys", "update journeys set start_planned_ts = '2025-01-01'", ["agree", "within a day"]),
    ("journeys", "update journeys set min_delay_sec = 3600", ["30 minutes"]),
    ("paths", "update paths set link_ids = list_reverse(link_ids)", ["gap"]),
    ("paths", "update paths set link_ids = link_ids || [77]", ["gap"]),
    ("paths", "insert into paths from paths", ["one path"]),
    ("rejected_journeys", "delete from rejected_journeys", ["either"]),
    ("rejected_journeys", "update rejected_journeys set train_id = '1', rule = null", ["either", "never null"]),
    (
        "rejected_journeys",
        "insert into rejected_journeys (train_id, rule) values ('9', 'no_events')",
        ["is in bronze", "service_date is never null", "provisional is never null"],
    ),
    (
        "cleaning_counts",
        "update cleaning_counts set count = 10, out_of = 100",
        ["add up", "third", "5% of the j", "5% of the e"],
    ),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("suites") / "data")
    toy.ingest_network(folder)
    toy.ingest_trains(folder, toy.on_time(1, 1, 3, 4) + toy.on_time(2, 4, 3) + toy.journey(3, (1, 0, 0, None, None)))
    for outcome in build(folder).values():
        assert not [doubt for manifest in outcome.manifests.values() for doubt in manifest.verdicts if not doubt.passed]
    return folder


@pytest.mark.parametrize(("name", "fault", "words"), FAULTS)
def test_a_fault_fails_its_expectations_and_no_others(folder, name, fault, words):
    with sql.connect(folder) as db:
        for table in TABLES:
            sql.expose(db, folder, table)
        for table in BY_NAME.values():
            if folder.partitions(table):
                db.execute(
                    f"create table {table.name} as from {sql.scan([folder.file(table, *folder.partitions(table))])}"
                )
                sql.define(db, table, f"from main.{table.name}")
        db.execute(fault).fetchall()
        failed = [verdict.description for verdict in audit(db, BY_NAME[name], folder) if not verdict.passed]
    assert len(failed) == len(words), failed
    assert all(any(word in description for description in failed) for word in words), failed
