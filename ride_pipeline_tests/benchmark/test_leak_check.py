import json
import shutil

import pytest

from ride_pipeline.benchmark.other_future import CHANGES, write_other_future
from ride_pipeline.benchmark.training import train
from ride_pipeline.gold.arrays import moments
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.benchmark import leaky_models
from ride_pipeline_tests.building import rows

PEEKER, BATCH_PEEKER = (f"{leaky_models.__file__}:{name}" for name in ("Peeker", "BatchPeeker"))


@pytest.fixture(scope="module")
def folder(built, tmp_path_factory):
    return DataFolder(shutil.copytree(built.root, tmp_path_factory.mktemp("leaks") / "data"))


@pytest.mark.parametrize(
    ("at", "change"),
    [
        ("labels", "observed times"),
        ("trains", "later trains"),
        ("lines", "later lines"),
        ("stops", "later stops"),
        ("files", "observed times"),
        ("dice", "nothing"),
    ],
)
def test_a_planted_leak_is_caught_and_named(folder, monkeypatch, at, change):
    monkeypatch.setenv("RIDE_DATA", str(folder.root))

    (run,) = train(folder, BATCH_PEEKER, "small", settings={"at": at})

    assert "forecasts at 2025-04-0" in run.leak_check.leaks[change]
    assert len(run.leak_check.leaks) == 1 or at in ("files", "labels", "stops")  # which see other changes too


@pytest.mark.parametrize("at", ["labels", "trains", "lines", "stops"])
def test_by_default_a_model_cannot_reach_the_future(folder, at):
    (honest,), (run,) = (train(folder, PEEKER, "small", settings={"at": peeked}) for peeked in ("nothing", at))

    assert run.leak_check.leaks == {}
    assert (run.scores == honest.scores) == (at != "lines")  # it does get lines, but the usual ones


def test_a_leaking_run_is_marked_and_has_no_rank_however_low_its_error(folder, ride):
    train(folder, "translation", "small")
    trained = ride(folder, "train", BATCH_PEEKER, "--tier", "small", "--set", "at=labels")

    standings = json.loads(ride(folder, "leaderboard", "--tier", "small", "--json").stdout)

    cheat = min(standings, key=lambda found: found["mae"])
    assert (cheat["changed"], cheat["leak_check"], cheat["rank"], cheat["gap"]) == (
        {"at": "labels"},
        "failed",
        None,
        None,
    )
    assert (standings[0]["leak_check"], standings[0]["rank"]) == ("passed", 1)
    for shown in (trained, ride(folder, "leaderboard", "--tier", "small")):
        assert "FAILED" in shown.stdout
        assert "batch-peeker at=labels fails the leak check, on changing observed times" in shown.stderr


def test_the_other_future_keeps_all_that_was_known(folder, tmp_path):
    test = BuiltTier(folder, "small").test
    time = int(test.times[test.state.snapshot[test.rows // 3]])

    other = write_other_future(folder, tmp_path, time, CHANGES)

    def events(source, when):
        columns = "train_id, service_date, event_seq, arr_line_id, observed_ts"
        return set(rows(source, f"select {columns} from silver.events where observed_ts {when} '{moments(time)}'"))

    assert events(other, "<=") == events(folder, "<=")
    ended = f"(from silver.journeys where end_observed_ts <= '{moments(time)}')"
    finished = f"from silver.events semi join {ended} as ended using (train_id, service_date)"
    assert set(rows(other, finished)) == set(rows(folder, finished))
    assert events(other, ">")
    assert events(other, ">").isdisjoint(events(folder, ">"))
