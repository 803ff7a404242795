"""A data folder that the last release made opens whole, before its next build and after it."""

import importlib.metadata
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import dagster as dg
import pandas as pd
import pytest

from ride_pipeline import open_data
from ride_pipeline.benchmark.ablation import read_ablation
from ride_pipeline.benchmark.runs import latest_runs, list_runs
from ride_pipeline.benchmark.training import train
from ride_pipeline.defs.definitions import defs
from ride_pipeline.defs.instance import open_instance
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.files import file_digest, value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import TABLES, VIEWS
from ride_pipeline.studies.results import read_study, run_study

RELEASE = "9d40dc4"
PROGRAM = Path(__file__).with_name("released_program.py")
TIER, AT = "old", "2025-04-02T08:15"


@pytest.fixture(scope="module")
def released(request, tmp_path_factory):
    """What `released_program.py` wrote. It takes a minute, so pytest's cache keeps it until a library changes."""
    libraries = sorted(f"{found.name} {found.version}" for found in importlib.metadata.distributions())
    cache = getattr(request.config, "cache", None)
    parent = cache.mkdir("released") if cache else tmp_path_factory.mktemp("released")
    kept = parent / value_digest([RELEASE, file_digest(PROGRAM), libraries])[:12]
    if not kept.exists():
        code, made = tmp_path_factory.mktemp("code"), tmp_path_factory.mktemp("made")
        check_out_release(code)
        environment = os.environ | {"PYTHONPATH": str(code)}
        done = subprocess.run([sys.executable, PROGRAM, made], cwd=code, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        assert Path(shown_then(made)["code"]).is_relative_to(code)
        shutil.copytree(made, aside := kept.with_suffix(f".{os.getpid()}"))
        if not kept.exists():
            aside.rename(kept)
    return kept


def check_out_release(target):
    command = ["git", "-C", PROGRAM.parents[2], "archive", "--output", target / "code.zip", RELEASE]
    if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip(f"the git history with commit {RELEASE} is absent")
    with zipfile.ZipFile(target / "code.zip") as archive:
        archive.extractall(target)


def shown_then(released):
    return json.loads((released / "then/shown.json").read_text())


@pytest.fixture(scope="module")
def then(released):
    return shown_then(released)


@pytest.fixture(scope="module", params=["as it was left", "built again"])
def folder(request, released, ride, tmp_path_factory):
    folder = DataFolder(shutil.copytree(released / "data", tmp_path_factory.mktemp("upgraded") / "data"))
    if request.param == "built again":
        ride(folder, "build", "--tier", TIER)
        assert {part["state"] for part in json.loads(ride(folder, "status", "--json").stdout)["partitions"]} == {
            "fresh"
        }
    return folder


def assert_includes(now, then):
    """Later releases may add keys, and say otherwise of what is stale."""
    assert {key: now[key] for key in then if key != "stale"} == {key: then[key] for key in then if key != "stale"}


def test_status_knows_every_partition(folder, then, ride):
    now = json.loads(ride(folder, "status", "--json").stdout)
    assert now.keys() >= then["status"].keys()
    assert (now["healthy"], now["raw_files"], list(now["tiers"])) == (True, then["status"]["raw_files"], [TIER])
    known = {(part["table"], part["partition"]) for part in now["partitions"] if part["rows"] is not None}
    assert known >= {(part["table"], part["partition"]) for part in then["status"]["partitions"]}


def test_every_table_has_the_rows_it_had(folder, then, released):
    with open_catalog(folder) as db:
        for name in then["tables"]:
            was = db.read_parquet(str(released / f"then/{name}.parquet"))
            # Later releases may add columns, and count and describe more rules of cleaning.
            counts = name == "silver.cleaning_counts"
            columns = [column for column in was.columns if not (counts and column == "description")]
            was, now = was.select(*columns), db.sql(f"from {name}").select(*columns)
            lost = db.sql("from was except all from now").limit(3).fetchall()
            assert not lost, name
            assert counts or len(now) == len(was), name


def test_todays_tables_and_views_can_be_queried(folder, ride):
    query = " union all ".join(f"select count(*) from (select distinct * from {t.key})" for t in (*TABLES, *VIEWS))
    assert len(ride(folder, "sql", query, "--csv").stdout.splitlines()) == 1 + len(TABLES) + len(VIEWS)
    days = ride(folder, "sql", "select count(distinct service_date) from silver.punctuality_by_day", "--csv")
    assert days.stdout.split()[-1] == "14"


def test_the_leaderboard_has_the_same_scores(folder, then, ride):
    now = json.loads(ride(folder, "leaderboard", "--tier", TIER, "--json").stdout)
    assert len(now) == 16
    for standing, was in zip(now, then["leaderboard"], strict=True):
        assert_includes(standing, was)


def test_every_model_forecasts_as_it_did(folder, then, released):
    data = open_data(folder.root)
    for model in (standing["model"] for standing in then["leaderboard"]):
        was = pd.read_parquet(released / f"then/{model}.parquet")
        assert len(was) > 50
        now = data.predict(model, TIER, AT)[list(was)]
        pd.testing.assert_frame_equal(now, was, check_exact=True, check_dtype=False, obj=model)


def test_the_search_the_ablation_and_the_study_are_kept(folder, then, released):
    assert_includes(read_ablation(folder, TIER).model_dump(mode="json"), then["ablate"])
    tables = read_study(folder, "l-shaped", TIER).findings.tables
    shown = {title: json.loads(rows.to_json(orient="records")) for title, rows in tables.items()}
    assert shown == then["study"]["tables"]
    (journal,) = (released / "data").glob("searches/*/*/*.log")
    assert (folder.root / journal.relative_to(released / "data")).read_bytes() == journal.read_bytes()


def test_dagster_has_its_runs_and_materializations(folder, then):
    graph = defs.resolve_asset_graph()
    assert then["dagster"]["assets"]["silver/events"] == ["2025-03", "2025-04"]
    with open_instance(folder) as instance:
        assert {run.run_id: run.status.value for run in instance.get_runs()}.items() >= then["dagster"]["runs"].items()
        assert all(instance.all_logs(run_id) for run_id in then["dagster"]["runs"])
        for name, partitions in then["dagster"]["assets"].items():
            key = dg.AssetKey.from_user_string(name)
            records = instance.fetch_materializations(key, limit=100).records
            old = [record for record in records if record.run_id in then["dagster"]["runs"]]
            assert {record.partition_key for record in old} == set(partitions or [None]), name
            if partitions:
                shown = instance.get_status_by_partition(key, partitions, graph.get(key).partitions_def)
                assert {shown[partition].value for partition in partitions} == {"MATERIALIZED"}, name


def test_training_and_studying_again_keeps_what_the_release_made(released, then, tmp_path):
    folder = DataFolder(shutil.copytree(released / "data", tmp_path / "data"))
    old = latest_runs(folder, TIER)
    assert {tuple(run.stale_reasons) for run in old.values()} == {("an earlier release made it",)}
    (new,) = train(folder, "ar2", TIER)
    assert [(run.id, run.stale) for run in list_runs(folder, TIER, "ar2")] == [(old["ar2"].id, True), (new.id, False)]
    assert open_data(folder.root).forecaster("ar2", TIER, old["ar2"].id).predict(AT).size

    study = read_study(folder, "l-shaped", TIER)
    record = (study.directory / "study.json").read_text()
    assert study.stale
    assert not run_study(folder, "l-shaped", TIER, {"sizes": [[0, 0]]}).stale
    assert (study.directory / f"{study.id}-study.json").read_text() == record
    assert list(study.findings.tables) == list(then["study"]["tables"])
