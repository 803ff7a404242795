"""Our tables against those of the RIDE authors' code, made as a user makes them."""

import json
import subprocess
import sys

import pytest
import yaml

from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build
from ride_pipeline_tests.shared import SHARED, needs_shared

pytestmark = needs_shared

RAW = SHARED / "sample/raw"
TIER = "[tiers.{}]\ntrain = [{}, {}]\ntest = [{}, {}]\ntrain_snapshots = {}\ntest_snapshots = {}\n"


def run_tool(name, *arguments):
    result = subprocess.run([sys.executable, SHARED / "tools" / name, *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def brussels(tmp_path_factory, ride):
    folder = DataFolder(tmp_path_factory.mktemp("brussels"))
    folder.settings_file.write_text(
        TIER.format("parity", "2025-03-01", "2025-03-31", "2025-04-01", "2025-04-30", 60, 30)
        + TIER.format("brussels", "2025-03-01", "2025-11-30", "2026-01-01", "2026-01-31", 15000, 3000)
    )
    ride(folder, "ingest", RAW)
    build(folder, "parity")  # a year of months is slow in Dagster, which `country` goes through
    return folder


@pytest.fixture(scope="module")
def country(tmp_path_factory, ride):
    traffic, folder = tmp_path_factory.mktemp("traffic"), DataFolder(tmp_path_factory.mktemp("country"))
    run_tool("make_traffic.py", "2024-10-30", "2024-11-02", traffic)
    folder.settings_file.write_text(
        TIER.format("parity", "2024-10-30", "2024-10-31", "2024-11-01", "2024-11-02", 24, 12)
    )
    ride(folder, "ingest", traffic, *RAW.glob("*.csv"))
    ride(folder, "build", "--tier", "parity")
    return folder


def scores(ride, folder, model, tier):
    ride(folder, "train", model, "--tier", tier)
    board = json.loads(ride(folder, "leaderboard", "--tier", tier, "--json").stdout)
    return next(row for row in board if row["model"] == model)


@pytest.mark.parametrize("name", ["brussels", "country"])
def test_every_table_equals_the_authors(name, request, ride, tmp_path):
    expected = SHARED / "expected" / name
    ride(request.getfixturevalue(name), "export", tmp_path, "--tier", "parity")
    tables = len(list(expected.glob("*.parquet")))
    assert f"{tables} of {tables} tables equal" in run_tool("compare_with_release.py", tmp_path, expected)


@pytest.mark.parametrize("name", ["brussels", "country"])
@pytest.mark.parametrize(("model", "tolerance"), [("translation", 1e-6), ("graph-event", 0.005)])
def test_the_models_that_do_not_learn_score_as_the_authors(name, model, tolerance, request, ride):
    theirs = yaml.safe_load((SHARED / "expected" / name / f"scores.{model.replace('-', '_')}.yaml").read_text())["test"]
    ours = scores(ride, request.getfixturevalue(name), model, "parity")
    assert (ours["mae"], ours["rmse"]) == pytest.approx((theirs["mae"], theirs["rmse"]), rel=tolerance)


def test_translation_on_the_tier_brussels(brussels, ride):
    assert "2025-05, 2025-09, 2025-10" in ride(brussels, "build", "--tier", "brussels").stderr
    found = scores(ride, brussels, "translation", "brussels")
    assert (found["mae"], found["rmse"]) == pytest.approx((192.63, 621.06), abs=0.005)
    assert found["targets"] == 348_449
