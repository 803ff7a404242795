"""Each blocking expectation on gold fails on a draft with a fault that is planted for it."""

from dataclasses import replace

import pytest

from ride_pipeline.pipeline.run import run_step
from ride_pipeline.pipeline.steps import maker_of
from ride_pipeline.quality import suites
from ride_pipeline.quality.audit import audit
from ride_pipeline.quality.derived import derived_expectations
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.registry import TABLES
from ride_pipeline.store.tables.gold import STATE

GOLD = [table for table in TABLES if table.layer == "gold"]

_SCALING = {
    "A z-score has a standard deviation": "update draft set std = 'nan' where norm = 'zscore'",
    "A min-max scale has both ends, in order": "update draft set norm = 'minmax', min = 2, max = 1 where rowid = 0",
    "What is not a z-score is at least -1": "update draft set sample_min = -2 where norm is null",
    "What is not a z-score is at most 1": "update draft set sample_max = 2 where norm is null",
}

# For each table, the description of each blocking expectation in its suite file, and a fault that fails it.
FAULTS = {
    "gold.tiers": {
        "It has one row": "insert into draft from draft",
        "It has as many snapshots as it asks for": "update draft set test_snapshots = test_snapshots + 1",
        "The test period starts after the training period ends": "update draft set test_first_day = train_last_day",
    },
    "gold.snapshots": {
        "Each snapshot lies in its period": "update draft set ts = ts - interval 1 year where rowid = 0",
        "Training and test snapshots do not overlap": "update draft set ts = '2025-04-02' where rowid = 0",
        "Snapshots are distinct and in time order": "update draft set ts = (select min(ts) from draft) where rowid = 1",
        "Each snapshot has an active train": "update draft set snapshot = 9999 where rowid = 0",
    },
    "gold.points": {
        "An embedding has length 1, or is all zeros": "update draft set embedding = ['nan'::float] where rowid = 0",
    },
    "gold.links": {"Both ends of a link are known points": "update draft set v_node_id = -7 where rowid = 0"},
    "gold.weather": {"Each snapshot's hour has a value for each point": "delete from draft where rowid = 0"},
    "gold.journeys": {
        "A journey's events and route fit together": "update draft set route = route[2:] where rowid = 0",
        "Planned times never step back": "update draft set planned_ts = list_reverse(planned_ts) where rowid = 0",
        "No train of a service day is in a split twice": "update draft set train_id = '1'",
    },
    "gold.state": {
        "Each row is a known journey that is active at a known snapshot": (
            "update draft set snapshot = 99 where rowid = 0"
        ),
        "A journey has started or ended only if it was seen to by then": "update draft set passed = 1 where passed = 0",
    },
    "gold.eval_table": {
        "Each test snapshot has a row for each of its active trains": "delete from draft where rowid = 0",
        "Targets lie after their snapshot": "update draft set future_obs_ts_1 = ts where rowid = 0",
        "Slot 1 has a target where it has a point": "update draft set future_delay_1 = null",
        "Slot 15 has a target where it has a point": "update draft set future_delay_15 = null",
        "Slot 1 has no target where it has no point": "update draft set future_op_id_1 = -1",
        "Slot 15 has no target where it has no point": "update draft set future_op_id_15 = -1",
    },
    "gold.tabular": _SCALING | {"There are 452 features": "delete from draft where rowid = 0"},
    "gold.sequential": _SCALING | {"There are 452 features": "delete from draft where rowid = 0"},
    "gold.graph": _SCALING | {"There are 69 features": "delete from draft where rowid = 0"},
    "gold.graph_event": {
        "Travel times are not negative": "update draft set min = -1 where rowid = 0",
        "q05 is not below min": "update draft set q05 = min - 1 where rowid = 0",
        "q45 is not below q05": "update draft set q45 = q05 - 1 where rowid = 0",
        "median is not below q45": "update draft set median = null where rowid = 0",
        "max is not below median": "update draft set max = median - 1 where rowid = 0",
    },
}


def faults_against_the_description(table):
    """A fault for each kind of rule that a description can have, in all the columns that have such a rule."""
    yield "alter table draft add column extra integer"
    yield "delete from draft"
    yield "insert into draft from draft limit 1"
    yield "insert into draft default values"
    yield ";".join(f"alter table draft alter {sql.identifier(name)} type utinyint using 1" for name in table.names)
    outside = {column.name: "'other'" for column in table.columns if column.values}
    for column in table.columns:
        if column.between:
            low, high = column.between
            outside[column.name] = high + abs(high) + 1 if low is None else low - abs(low) - 1
    if outside:
        yield f"update draft set {', '.join(f'{name} = {value}' for name, value in outside.items())} where rowid = 0"


def plant(draft, table, fault):
    """Make the draft's file the published one with a fault, bypassing the casts of `Draft.write`."""
    draft.db.execute(f"create or replace table draft as {sql.published(draft.folder, table, ['small'])}; {fault}")
    draft.files[table] = path = draft.scratch / "planted.parquet"
    draft.db.execute(f"copy draft to {sql.literal(path)}")
    sql.define(draft.db, table, f"from {sql.scan([path])}")


@pytest.mark.parametrize("table", GOLD, ids=lambda table: table.key)
def test_each_blocking_expectation_fails_on_a_planted_fault(built, tmp_path, table):
    draft = Draft(built, "small", tmp_path)
    for other in GOLD:
        sql.expose(draft.db, built, other, ["small"])

    def blocked_by(fault):
        plant(draft, table, fault)
        verdicts = audit(draft.db, table, built)
        return {(one.description, one.kwargs.get("column")) for one in verdicts if one.blocking and not one.passed}

    assert not blocked_by("select 'no fault'")
    failed = set().union(*map(blocked_by, faults_against_the_description(table)))
    written = {one["description"] for one in suites.expectations(table)} - {
        one["description"] for one in derived_expectations(table)
    }
    failed = {found for found in failed if found[0] not in written}  # each of those needs a fault of its own
    for description, fault in FAULTS[table.key].items():
        own = {found for found in blocked_by(fault) if found[0] == description}
        assert own, f"{fault} does not fail {description!r}"
        failed |= own
    blocking = filter(suites.is_blocking, suites.expectations(table, built))
    assert {(one["description"], one["kwargs"].get("column")) for one in blocking} - failed == set()


def test_a_draft_with_a_fault_is_not_published(own_built):
    core = maker_of(STATE)

    def write_a_leak(draft):
        core.write(draft)
        plant(draft, STATE, "update draft set passed = 1 where passed = 0")

    write_a_leak.__module__ = core.write.__module__  # the code that its hash is of

    before = own_built.file(STATE, "small").read_bytes()
    outcome = run_step(own_built, replace(core, write=write_a_leak, inputs=lambda *_: "other inputs"), "small")
    assert [verdict.description for verdict in outcome.failures] == [list(FAULTS["gold.state"])[1]]
    assert own_built.file(STATE, "small").read_bytes() == before
