"""Run by the released code: fills the data folder `<target>/data`, and records in `<target>/then` what it showed."""

import json
import sys
from datetime import date
from pathlib import Path

import dagster as dg
from click.testing import CliRunner

import ride_pipeline
from ride_pipeline.benchmark.training import train
from ride_pipeline.cli.main import ride
from ride_pipeline.demo.railway import MORNING, write_railway
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import TABLES
from ride_pipeline_tests.models.small_settings import SMALL_SETTINGS

SETTINGS = """
made_up = true

[tiers.old]
train = [2025-03-20, 2025-03-31]
test = [2025-04-01, 2025-04-02]
train_snapshots = 40
test_snapshots = 8
"""


def main(target):
    root, then = target / "data", target / "then"
    for directory in (root, then, target / "files"):
        directory.mkdir()

    def run(*arguments):
        result = CliRunner().invoke(ride, ["--data", str(root), *map(str, arguments)], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    (root / "ride.toml").write_text(SETTINGS)
    run("ingest", *write_railway(target / "files", date(2025, 3, 20), date(2025, 4, 2), hours=MORNING))
    run("build", "--tier", "old")
    run("train", "translation", "--tier", "old")  # through Dagster, for its history
    data = ride_pipeline.open_data(root)
    for model, settings in SMALL_SETTINGS.items():
        train(DataFolder(root), model, "old", settings=settings)
        data.predict(model, "old", "2025-04-02T08:15").to_parquet(then / f"{model}.parquet")
    for table in TABLES:
        data.table(table.key).to_parquet(then / f"{table.key}.parquet")

    tiny = ("--tier", "old", "--set", "epochs=1", "--set", "hidden_dims=4", "--json")
    shown = {
        "tune": run("tune", "mlp", "--trials", 1, *tiny),
        "ablate": run("ablate", "--seeds", 0, *tiny),
        "study": run("study", "l-shaped", "--tier", "old", "--set", "sizes=[[0,0]]", "--json"),
        "leaderboard": run("leaderboard", "--tier", "old", "--json"),
        "status": run("status", "--json"),
    }
    with dg.DagsterInstance.from_config(str(root / "dagster")) as instance:
        history = {
            "runs": {run.run_id: run.status.value for run in instance.get_runs()},
            "assets": {
                key.to_user_string(): sorted(instance.get_materialized_partitions(key))
                for key in instance.get_asset_keys()
            },
        }
    recorded = {name: json.loads(text) for name, text in shown.items()}
    recorded |= {"dagster": history, "tables": [table.key for table in TABLES], "code": ride_pipeline.__file__}
    (then / "shown.json").write_text(json.dumps(recorded))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
