"""Missing input, errors in steps, forced rebuilds and users' suites, through real Dagster runs."""

import json

import dagster as dg
import pytest

from ride_pipeline.defs.instance import open_instance
from ride_pipeline.silver.weather import WEATHER_STEP
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.defs.running import failure_text, materialized, run_job
from ride_pipeline_tests.defs.test_guards import published, rewritten, steps_run


def states(ride, folder, succeeds=True):
    found = json.loads(ride(folder, "status", "--json", succeeds=succeeds).stdout)
    return {(p["table"], p["partition"]): p["state"] for p in found["partitions"] if p["state"] != "fresh"}, found


def test_what_has_no_input_is_neither_materialized_nor_checked(small_files, tmp_path):
    folder = DataFolder(tmp_path)
    for path in small_files[:3]:  # the network and March
        ingest_file(folder, path)

    march = run_job(folder, "build_tables", "2025-03")
    assert march.success and "silver.events" in materialized(march)
    assert not [key for key in materialized(march) if "weather" in key]
    assert not [check for check in march.get_asset_check_evaluations() if "weather" in check.asset_key.path]

    april = run_job(folder, "build_tables", "2025-04")
    assert not april.success and not {"bronze.events", "silver.events"} & materialized(april)
    assert "no train data for 2025-04. Run `ride fetch --months 2025-04`" in failure_text(april)

    weather = run_job(folder, "build_tables", "2025-03", [WEATHER_STEP])
    assert not weather.success and not materialized(weather) and not weather.get_asset_check_evaluations()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--tier", "lite"], "needs every month from 2023-01 to 2025-12, and the folder lacks 34"),
        (["--force", "--months", "2024-01..2024-02"], "no data for 2024-01, 2024-02"),
    ],
)
def test_a_build_of_what_is_not_there_fails(built, ride, arguments, said):
    assert said in ride(built, "build", *arguments, succeeds=False).stderr


def test_force_rebuilds_those_months_only_in_runs_that_say_so(own_built, ride):
    before = published(own_built)
    result = ride(own_built, "build", "--force", "--months", "2025-04..2025-05")
    assert "no data for 2025-05" in result.stderr
    assert sorted(steps_run(result)) == ["bronze.events 2025-04", "silver.events 2025-04", "silver.weather 2025-04"]
    assert {partition for _, partition in rewritten(own_built, before)} == {"2025-04"}
    with open_instance(own_built) as instance:
        assert {(run.job_name, run.tags["ride/command"]) for run in instance.get_runs()} == {
            ("rebuild_tables", "ride build")
        }

    before = published(own_built)
    assert run_job(own_built, "rebuild_tables", "2025-03", [WEATHER_STEP]).success
    assert rewritten(own_built, before) == {("bronze.weather", "2025-03"), ("silver.weather", "2025-03")}


def test_any_error_stops_only_what_depends_on_it_and_shows_until_it_is_mended(small_files, ride, tmp_path, monkeypatch):
    def crash_in_march(draft, table):
        if (table.key, draft.partition) == ("bronze.events", "2025-03"):
            raise ZeroDivisionError("planted")
        as_usual(draft, table)

    folder, as_usual = DataFolder(tmp_path), Draft._written
    ride(folder, "ingest", *small_files)
    with monkeypatch.context() as patch:
        patch.setattr(Draft, "_written", crash_in_march)
        assert "bronze.events 2025-03: ZeroDivisionError: planted" in ride(folder, "build", succeeds=False).stderr
    built = set(published(folder))
    assert {("silver.events", "2025-04"), ("silver.weather", "2025-03")} <= built
    assert ("silver.events", "2025-03") not in built
    (failure,) = states(ride, folder, succeeds=False)[1]["failures"]
    assert "bronze.events 2025-03 failed" in failure and "planted" in failure

    ride(folder, "build")
    assert not states(ride, folder)[0]


def test_a_new_file_makes_its_month_stale_and_no_other(own_built, small_files, ride, tmp_path):
    (tmp_path / "june.csv").write_text(small_files[3].read_text().replace("APR2025", "JUN2025"))
    ride(own_built, "ingest", tmp_path / "june.csv")
    behind = states(ride, own_built)[0]
    assert behind["bronze.events", "2025-06"] == behind["silver.events", "2025-06"] == "missing"
    assert not [key for key in behind if key[1] in ("2025-03", "2025-04")]


def test_a_users_suite_judges_published_data_without_rebuilding_it(own_built, ride):
    def suite(most, severity):
        kwargs = {"column": "max_delay_sec", "max_value": most}
        expectation = {"type": "expect_column_max_to_be_between", "kwargs": kwargs, "severity": severity}
        path.write_text(json.dumps({"name": "mine", "expectations": [expectation]}))

    (path := own_built.root / "expectations/silver/journeys.json").parent.mkdir(parents=True)
    before = published(own_built)

    suite(1, "warning")
    behind = states(ride, own_built)[0]
    assert behind["silver.journeys", "2025-03"] == "stale" and ("gold.state", "small") not in behind
    assert "Built 0 partitions. Checked 2" in ride(own_built, "build").stdout
    behind, found = states(ride, own_built)
    assert not behind and any("expectations/silver/journeys.json" in line for line in found["warnings"])

    suite(1, "critical")
    assert (
        "It stays published"
        in ride(own_built, "build", "--tier", "small", "--months", "2025-04", succeeds=False).stderr
    )
    assert states(ride, own_built, succeeds=False)[0]["silver.journeys", "2025-04"] == "failed"
    with open_instance(own_built) as instance:
        key = dg.AssetCheckKey(dg.AssetKey(["silver", "journeys"]), "expectations")
        assert not instance.get_latest_asset_check_evaluation_record(key).evaluation.passed

    path.write_text("{")
    assert "journeys.json is broken" in ride(own_built, "build", "--months", "2025-04", succeeds=False).stderr
    path.unlink()
    ride(own_built, "build")
    assert not states(ride, own_built)[0] and not rewritten(own_built, before)
