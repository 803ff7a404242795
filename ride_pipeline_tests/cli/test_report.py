"""`ride report`."""

import dagster as dg
import pytest

from ride_pipeline.defs.instance import open_instance
from ride_pipeline.defs.report import ReportConfig, report_asset
from ride_pipeline.defs.resources import Data
from ride_pipeline.errors import RideError
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.gold import TIERS
from ride_pipeline_tests.report.pages import text_of, tiny_folder
from ride_pipeline_tests.sources import tiny_files as tiny


def test_command_takes_the_only_tier_says_what_is_missing_and_materializes_the_asset(own_built, ride):
    path = own_built.root / "report-small.html"
    assert str(path) in ride(own_built, "report").stdout
    for command in ("train translation", "ablate", "study grande-vitesse"):
        assert f"ride {command} --tier small" in text_of(path)
    with open_instance(own_built) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey(["report", "page"]))
    assert event.asset_materialization.metadata["page of small"].value == str(path)


def test_command_without_a_built_tier_reports_on_the_data(tmp_path, ride):
    ride(tiny_folder(tmp_path, tiny.monthly()), "report", "--out", out := tmp_path / "new" / "my report.html")
    assert "No tier is built" in text_of(out)


def test_the_asset_fails_in_an_empty_folder(tmp_path):
    with pytest.raises(RideError, match="has no input"):
        report_asset(ReportConfig(), Data(root=str(tmp_path)))


def test_mistakes_get_a_plain_line(own_built, ride, tmp_path):
    def refusal(*arguments, folder=own_built):
        return ride(folder, "report", *arguments, succeeds=False).stderr

    assert "has no data yet" in refusal(folder=DataFolder(tmp_path / "empty"))
    assert "There is no tier 'x'" in refusal("--tier", "x")
    assert "Run `ride build --tier lite`" in refusal("--tier", "lite")
    assert "is not a file" in refusal("--out", tmp_path)
    assert "belongs to the data folder" in refusal("--out", own_built.settings_file)
    own_built.file(TIERS, "other").touch()
    assert "Several tiers are built: other, small." in refusal()
