import json
import statistics
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from dagster import AssetCheckKey

from ride_pipeline.benchmark.evaluation import evaluate
from ride_pipeline.benchmark.forecaster import Forecaster
from ride_pipeline.benchmark.leaderboard import leaderboard
from ride_pipeline.benchmark.runs import list_runs
from ride_pipeline.benchmark.training import parse_seeds, train
from ride_pipeline.defs.inputs import named_key
from ride_pipeline.defs.instance import open_instance
from ride_pipeline.errors import RideError
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.benchmark.own_models import Forgetful, Offset, fits, named
from ride_pipeline_tests.building import build

OFFSET = named(Offset)
EXAMPLE = Path(__file__).parents[2] / "examples" / "usual_change.py"


def test_the_example_trains_beats_translation_and_predicts(own_built, ride):
    model = f"{EXAMPLE}:UsualChange"
    assert "usual-change" in ride(own_built, "train", model, "--tier", "small", "--set", "late_sec=60").stdout
    train(own_built, "translation", "small")

    ours, baseline = json.loads(ride(own_built, "leaderboard", "--tier", "small", "--json").stdout)
    assert (ours["model"], ours["inputs"], ours["changed"]) == ("usual-change", "extended", {"late_sec": 60})
    assert (baseline["model"], baseline["inputs"], baseline["seeds"]) == ("translation", "paper", [0])
    assert ours["mae"] < baseline["mae"]
    shown = ride(own_built, "leaderboard", "--tier", "small").stdout
    assert all(text in shown for text in ("made-up data", "under way", "covered", "45+", "-0.5:0", ours["fingerprint"]))
    assert "80% from" in ride(own_built, "predict", model, "--tier", "small", "--at", "2025-04-02 08:00").stdout


def test_an_installed_package_registers_a_model_by_entry_point(own_built, tmp_path, monkeypatch):
    (info := tmp_path / "my_models-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-models\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[ride_pipeline.models]\nmine = usual_change:UsualChange\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLE.parent)
    (run,) = train(own_built, "mine", "small")
    assert run.model == "mine"
    assert evaluate(own_built, "small", run.predictions).interval == run.scores.interval


def test_seeds_are_averaged_and_other_settings_are_not(own_built):
    runs = train(own_built, OFFSET, "small", [0, 10, 20])
    train(own_built, OFFSET, "small", [0], {"offset": "900"})
    usual, other = leaderboard(own_built, "small")
    errors = [run.scores.mae for run in runs]
    assert (usual.mae, usual.mae_std) == pytest.approx((statistics.mean(errors), statistics.stdev(errors)))
    assert (usual.seeds, other.seeds, other.mae_std, other.label) == ([0, 10, 20], [0], None, "offset offset=900.0")
    assert len(train(own_built, "translation", "small", range(3))) == 1


def test_a_finished_run_is_not_repeated_and_a_stopped_one_is_taken_up(own_built, tmp_path):
    settings = {"diary": str(tmp_path / "diary"), "fault": "stops", "offset": 1}
    with pytest.raises(KeyboardInterrupt):
        train(own_built, OFFSET, "small", settings=settings)
    assert list_runs(own_built, "small") == []
    for _ in range(2):
        (run,) = train(own_built, OFFSET, "small", settings=settings)
    assert [resumed for _, _, _, resumed, _ in fits(tmp_path / "diary")] == [False, True]
    assert run.curve == [{"step": 1, "loss": 3}, {"step": 2, "loss": 2}]


def test_predict_takes_the_settings_last_asked_for_or_a_run_by_its_id(own_built):
    first, second, _ = (train(own_built, OFFSET, "small", settings={"offset": offset})[0] for offset in (1, 2, 1))
    assert Forecaster(own_built, OFFSET, "small").run.id == first.id
    assert Forecaster(own_built, OFFSET, "small", second.id).run.id == second.id


def test_a_run_by_changed_code_stands_beside_the_earlier_one(own_built, tmp_path):
    source, model = Path(OFFSET.rpartition(":")[0]).read_text(), f"{tmp_path}/mine.py:Offset"
    (tmp_path / "mine.py").write_text(source)
    train(own_built, model, "small", [0, 1])
    (tmp_path / "mine.py").write_text(source.replace("+ self.seed", "+ 900"))
    train(own_built, model, "small", [0])
    found = [(standing.label, standing.seeds) for standing in leaderboard(own_built, "small")]
    assert found == [("offset", [0]), ("offset (earlier code)", [0, 1])]


def test_a_model_outlives_its_version_of_the_tier_marked_stale(own_built, ride):
    train(own_built, "translation", "small")
    own_built.settings_file.write_text(own_built.settings_file.read_text() + "weather = false\n")
    changed = DataFolder(own_built.root)
    assert "ride build --tier small" in ride(changed, "train", "translation", "--tier", "small").stderr
    build(changed, "small")
    assert "stale" in ride(changed, "predict", "translation", "--tier", "small", "--at", "2025-04-02T08:00").stderr
    train(changed, OFFSET, "small", settings={"offset": 900})
    found = [(standing.model, standing.stale, standing.caveats) for standing in leaderboard(changed, "small")]
    assert found == [("offset", False, ["made-up data", "no weather"]), ("translation", True, ["made-up data"])]
    assert "stale" in ride(changed, "leaderboard", "--tier", "small").stdout


def test_the_papers_figures_stand_beside_ours_only_on_its_own_tiers(own_built, ride):
    (run,) = train(own_built, "translation", "small")
    (as_lite := own_built.root / "runs/lite/translation" / run.id).mkdir(parents=True)
    (as_lite / "run.json").write_text(run.model_copy(update={"tier": "lite"}).model_dump_json())
    own_built.settings_file.write_text("")
    assert "97.48" in ride(own_built, "leaderboard", "--tier", "lite").stdout
    own_built.settings_file.write_text(
        "[tiers.lite]\ntrain = [2025-03-20, 2025-03-31]\ntest = [2025-04-01, 2025-04-04]\n"
        "train_snapshots = 9\ntest_snapshots = 9"
    )
    assert leaderboard(DataFolder(own_built.root), "lite")[0].paper is None


def test_no_forecast_lies_before_its_snapshot_and_fallbacks_are_counted(own_built):
    (run,) = train(own_built, OFFSET, "small", settings={"offset": -1e6, "fault": "unsure"})
    assert (Forecaster(own_built, OFFSET, "small").predict("2025-04-02T08:00").expected_ts == "2025-04-02T08:00").all()
    first_slots = pd.read_parquet(run.predictions).future_delay_1.count()
    assert run.scores.fallback_share == first_slots / run.scores.targets


def test_the_command_materializes_the_asset_and_a_failed_check_keeps_no_run(own_built, ride):
    def latest():
        with open_instance(own_built) as instance:
            key = named_key("models", "offset")
            (check,) = instance.event_log_storage.get_asset_check_execution_history(
                AssetCheckKey(key, "expectations"), limit=1
            )
            return check.evaluation.passed, instance.get_latest_materialization_event(key).asset_materialization

    ride(own_built, "train", OFFSET, "--tier", "small", "--seeds", "0-1")
    passed, made = latest()
    assert (passed, made.partition, made.metadata["seeds"].value) == (True, "small", 2)
    assert made.metadata["mae"].value == round(leaderboard(own_built, "small")[0].mae, 3)
    assert "image/svg" in made.metadata["learning curve"].value

    refused = ride(own_built, "train", OFFSET, "--tier", "small", "--set", "fault=gap", succeeds=False)
    assert "Every target has a finite forecast" in refused.stderr
    assert latest() == (False, made)
    assert len(list_runs(own_built, "small")) == 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("bug", r"(?s)failed:\n  File .*own_models.py.*delay.shap"),
        ("narrow", "in the shape"),
        ("crossed", "low end is not above"),
    ],
)
def test_a_faulty_model_is_told_what_is_wrong(own_built, fault, cause):
    with pytest.raises(RideError, match=cause):
        train(own_built, OFFSET, "small", settings={"fault": fault})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["train", "xgbost"], "The models are translation, "),
        (["train", "absent.py:Mine"], "no file absent.py"),
        (["train", f"{EXAMPLE}:Other"], "has no Other"),
        (["train", f"{EXAMPLE}"], "FILE.py:CLASS"),
        (["train", OFFSET, "--set", "ofset=1"], "Its settings are offset"),
        (["train", OFFSET, "--set", "offset=far"], "offset: Input should be a valid number"),
        (["train", OFFSET, "--set", "offset"], "key=value"),
        (["train", OFFSET, "--seeds", "9-0"], "0-9"),
        (["train", named(Forgetful)], "needs `save` and `load`"),
        (["tune", "translation"], "no settings to search"),
        (["ablate", "--set", "without=weather"], "cannot be set"),
        (["study", "nope"], "The studies are "),
        (["predict", "translation", "--at", "2025-04-02T08:00"], "Run `ride train translation --tier small`"),
        (["evaluate", "absent.csv"], "absent.csv"),
    ],
)
def test_a_mistake_gets_one_or_two_plain_lines(built, ride, arguments, cause):
    result = ride(built, *arguments, "--tier", "small", succeeds=False)
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) <= 2


def test_ctrl_c_ends_a_run_without_a_traceback(own_built, ride):
    result = ride(own_built, "train", OFFSET, "--tier", "small", "--set", "fault=ctrl-c", succeeds=False)
    assert result.stderr.endswith("Aborted!\n")


def test_seeds_are_numbers_and_spans():
    assert parse_seeds("7, 0-2,1") == [0, 1, 2, 7]


def test_without_the_extra_the_definitions_load_translation_trains_and_others_say_what_to_install(own_built):
    program = """
import sys
from ride_pipeline import errors

class Absent:
    def find_spec(self, name, path, target=None):
        if errors.missing_extra(ModuleNotFoundError(name=name)):
            raise ModuleNotFoundError(name=name)

sys.meta_path.insert(0, Absent())
import dagster
from click.testing import CliRunner
from ride_pipeline.cli.main import ride
from ride_pipeline.defs.definitions import defs

dagster.Definitions.validate_loadable(defs)
for command in "train translation,train mlp,tune mlp,ablate,study fcll-net,train translation --scheduler x".split(","):
    result = CliRunner().invoke(ride, ["--data", sys.argv[1], *command.split(), "--tier", "small"])
    print(result.output.splitlines()[-1])
"""
    done = subprocess.run([sys.executable, "-c", program, own_built.root], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    trained, *others, cluster = done.stdout.splitlines()
    assert trained.startswith("translation")
    assert [line.rpartition("run: ")[2] for line in others] == ["pip install '.[train]'"] * 4
    assert "pip install '.[cluster]'" in cluster
