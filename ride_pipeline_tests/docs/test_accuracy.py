import json
import re
import runpy
from pathlib import Path

import pytest
from click.testing import CliRunner

from ride_pipeline.benchmark.training import train
from ride_pipeline.studies.results import run_study

ROOT = Path(__file__).parents[2]
ACCURACY = runpy.run_path(str(ROOT / "docs/accuracy.py"))


def test_the_page_is_current():
    assert (ROOT / "docs/accuracy.md").read_text("utf-8") == ACCURACY["page"](ROOT / "docs"), "Run `make docs`."


@pytest.mark.parametrize(("column", "railway"), list(enumerate(["brussels", "ireland", "poland"], 2)))
def test_the_readme_repeats_the_stored_figures_and_claims_no_lead_that_could_be_none(column, railway):
    stored = json.loads((ROOT / f"docs/results/{railway}.json").read_bytes())["measurements"]
    lead = stored["The flagship's lead"]["tables"][""][0]
    translation = next(row for row in stored["Models"]["tables"][""] if row["Model"] == "`translation`")
    readme = (ROOT / "README.md").read_text("utf-8").replace("**", "").partition("## Accuracy")[2].partition("## ")[0]

    shown = [line.split("|")[column].strip() for line in readme.splitlines() if line.startswith("| ")][1:]

    figures = lead["MAE"], lead["Its MAE"], round(translation["MAE"], 1), lead["Lead in s, 95% interval"]
    assert shown == [*map(str, figures), str(lead["Covered, %"])]
    assert float(shown[3].split()[0]) > 0


@pytest.fixture
def record(own_built, tmp_path):
    def run(name, *more, release="abc1234"):
        arguments = ["--docs", tmp_path, "record", name, "--data", own_built.root, "--tier", "small"]
        arguments += ["--release", release, "--machine", "a laptop", *more]
        return CliRunner().invoke(ACCURACY["main"], list(map(str, arguments)), catch_exceptions=False)

    return run


def test_a_folders_results_reach_the_page_beside_other_railways(own_built, record, tmp_path):
    assert "no current results" in record("west", "--about", "The west.").output
    (run,) = train(own_built, f"{ROOT / 'examples/usual_change.py'}:UsualChange", "small")
    assert "--about" in record("west").output
    record("west", "--about", "The west.")
    study = run_study(own_built, "l-shaped", "small")
    record("east", "--about", "The east.", release="def5678")

    _, east, west, _ = re.split(r"^## ", (tmp_path / "accuracy.md").read_text("utf-8"), flags=re.MULTILINE)
    assert "def5678" in east and study.notes[0] in east and "study" not in west
    for shown in ("abc1234", "made-up data", f"{run.scores.mae:.2f}"[:-1], f"{100 * run.scores.interval.coverage:.1f}"):
        assert shown in west


def test_recording_again_keeps_the_rest_and_refuses_another_tier(own_built, record, tmp_path):
    train(own_built, "translation", "small")
    record("west", "--about", "The west.")
    file = tmp_path / "results/west.json"
    stored = json.loads(file.read_bytes())
    stored["caveats"], stored["measurements"]["Other"] = ["Scored twice."], stored["measurements"]["Models"]
    file.write_text(json.dumps(stored))

    record("west", release="def5678")
    again = json.loads(file.read_bytes())
    assert again["caveats"] == ["Scored twice."]
    assert [found["release"] for found in again["measurements"].values()] == ["def5678", "abc1234"]

    file.write_text(before := json.dumps(again | {"fingerprint": "another"}))
    assert "another version" in record("west").output and file.read_text() == before
