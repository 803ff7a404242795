import json
import subprocess
import sys
from pathlib import Path

from ride_pipeline.store.folder import DataFolder


def test_the_demo_as_a_new_user_runs_it(tmp_path, ride):
    command = [Path(sys.executable).with_name("ride"), "demo"]
    result = subprocess.run(command, cwd=tmp_path, env={"HOME": str(tmp_path)}, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "made-up data" in result.stdout
    assert "warning" not in result.stderr.lower()

    folder = DataFolder(tmp_path / "data")
    board = json.loads(ride(folder, "leaderboard", "--tier", "demo", "--json").stdout)
    assert [row["model"] for row in board] == ["xgboost", "graph-event", "translation"]
    suggested = next(line.split()[1:] for line in result.stdout.splitlines() if "ride predict" in line)
    assert "predicted_delay_sec" in ride(folder, *suggested, "--csv").stdout


def test_the_demo_keeps_out_of_a_folder_with_other_data(own_built, ride):
    assert "a folder of its own" in ride(own_built, "demo", succeeds=False).stderr
