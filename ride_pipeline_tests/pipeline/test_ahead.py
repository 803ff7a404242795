"""Months that are drafted ahead of their runs, and what a new day does not read again."""

import os
import shutil

import pytest

from ride_pipeline.network.step import NETWORK_STEP
from ride_pipeline.pipeline.ahead import drafting_ahead
from ride_pipeline.pipeline.drafting import Drafting
from ride_pipeline.pipeline.plan import Attempts, Scope, next_run_and_months
from ride_pipeline.pipeline.run import run_step
from ride_pipeline.pipeline.staleness import Task
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.sources.infrabel.bronze import PUNCTUALITY_INDEX
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.schema import WHOLE
from ride_pipeline.store.tables.network import NODE_LINKS, OP_SPELLINGS
from ride_pipeline.store.tables.silver import EVENTS
from ride_pipeline.store.tables.tides import BRONZE_STOP_VISITS

MARCH, APRIL = Task(MONTH_STEP, "2025-03"), Task(MONTH_STEP, "2025-04")


@pytest.fixture
def writes(monkeypatch):
    """The tasks that were drafted, in order."""
    found, write = [], Drafting.write
    monkeypatch.setattr(Drafting, "write", lambda drafting: (found.append(drafting.task), write(drafting)))
    return found


def test_a_step_publishes_its_early_draft_and_one_that_no_step_takes_leaves_nothing(own_built, writes):
    before = Manifests(own_built).get(EVENTS, "2025-03")
    for task in (MARCH, APRIL):
        own_built.file(EVENTS, task.partition).unlink()
    tasks, coming = next_run_and_months(own_built, Scope(), Attempts(), 3)
    assert (tasks, coming) == ([MARCH], {MARCH: False, APRIL: False})
    with drafting_ahead(own_built, "build") as ahead:
        ahead.keep_to(coming)
        after = run_step(own_built, *MARCH).manifests[EVENTS]
    assert writes.count(MARCH) == 1 and (after.digest, after.verdicts) == (before.digest, before.verdicts)
    assert not own_built.file(EVENTS, "2025-04").exists()
    assert not list((own_built.state / "scratch" / "build").iterdir())


def test_an_early_draft_is_not_taken_once_the_network_has_changed(own_built, writes):
    with drafting_ahead(own_built, "build") as ahead:
        ahead.keep_to({APRIL: True})
        links = Manifests(own_built).get(NODE_LINKS, WHOLE)
        Manifests(own_built).put(NODE_LINKS, WHOLE, links.model_copy(update={"digest": "another"}))
        assert run_step(own_built, *APRIL, force=True).rebuilt
    assert writes == [APRIL, APRIL]


def test_a_raw_file_that_was_changed_is_found_also_with_its_old_size_and_time(own_built):
    assert all(raw.still_intact(own_built) for raw in raw_files(own_built, "monthly"))
    first, second = (raw.path(own_built) for raw in raw_files(own_built, "monthly"))
    status = first.stat()
    first.write_bytes(bytes(status.st_size))
    os.utime(first, ns=(status.st_atime_ns, status.st_mtime_ns))
    second.touch()  # which is what outdates the index
    (failure,) = run_step(own_built, PUNCTUALITY_INDEX, WHOLE).failures
    assert failure.kwargs["column"] == "hash_matches" and failure.failing_count == 1


def test_the_network_is_the_same_from_remembered_names_as_from_bronze(own_built):
    def spellings():
        own_built.file(OP_SPELLINGS).unlink()
        return run_step(own_built, NETWORK_STEP, WHOLE).manifests[OP_SPELLINGS].digest

    cache = own_built.state / "cache" / "summaries" / "point-names"
    assert len(list(cache.iterdir())) == 2
    remembered = spellings()
    shutil.rmtree(cache)
    assert spellings() == remembered


def test_another_railways_network_is_made_without_reading_the_months_that_it_has_seen(own_other_built):
    def digests():
        own_other_built.file(OP_SPELLINGS).unlink()
        return {
            table: found.digest for table, found in run_step(own_other_built, NETWORK_STEP, WHOLE).manifests.items()
        }

    shutil.rmtree(own_other_built.state / "cache" / "summaries")
    from_bronze = digests()
    april = own_other_built.file(BRONZE_STOP_VISITS, "2025-04")
    content = april.read_bytes()
    footer = 8 + int.from_bytes(content[-8:-4], "little")
    april.write_bytes(
        content[:4].ljust(len(content) - footer, b"\0") + content[-footer:]
    )  # its rows are now unreadable
    assert digests() == from_bronze
