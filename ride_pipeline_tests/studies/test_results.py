import json
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from ride_pipeline.benchmark.runs import latest_runs
from ride_pipeline.benchmark.training import train
from ride_pipeline.models.base import ModelSettings
from ride_pipeline.models.registry import Entry
from ride_pipeline.store.tables.trips import STOP_VISITS
from ride_pipeline.studies.base import Findings, Study
from ride_pipeline.studies.registry import STUDIES
from ride_pipeline.studies.results import read_study, run_study


class Settings(ModelSettings):
    file: str = ""


def count_letters(tier, settings):
    letters = pd.DataFrame({"letters": [len(Path(settings.file).read_text())], "unknown": [float("nan")]})
    return Findings({"Letters / file": letters}, ["A note."], {"copy": letters})


STUDY = Study(Settings, count_letters)


@pytest.fixture
def letters(monkeypatch, tmp_path):
    monkeypatch.setitem(STUDIES, "letters", Entry(f"{__file__}:STUDY", ""))
    (tmp_path / "text").write_text("abc")
    return {"file": str(tmp_path / "text")}


def test_findings_are_read_back_as_they_were_found(own_built, letters):
    assert read_study(own_built, "letters", "small") is None
    run_study(own_built, "letters", "small", letters)
    found, wanted = read_study(own_built, "letters", "small"), count_letters(None, Settings(**letters))
    assert found.findings.tables["Letters / file"].equals(wanted.tables["Letters / file"])
    assert found.findings.data["copy"].equals(wanted.data["copy"])
    assert (found.notes, found.caveats, found.changed, found.stale) == (["A note."], ["made-up data"], letters, False)


def test_a_study_runs_again_only_when_something_changed(own_built, letters):
    first, again = (run_study(own_built, "letters", "small", letters) for _ in range(2))
    assert again.finished_at == first.finished_at
    Path(letters["file"]).write_text("abcde")
    changed = run_study(own_built, "letters", "small", letters)
    assert changed.findings.data["copy"].letters[0] == 5
    assert first.findings.data["copy"].letters[0] == 3
    Path(letters["file"]).write_text("abc")
    assert run_study(own_built, "letters", "small", letters).finished_at == first.finished_at
    assert read_study(own_built, "letters", "small").id == first.id


def test_corrected_passenger_counts_outdate_a_study_and_no_run(own_other_built, letters, tmp_path):
    run_study(own_other_built, "letters", "small", letters)
    train(own_other_built, "ar2", "small")
    month = own_other_built.partitions(STOP_VISITS)[0]
    path = own_other_built.file(STOP_VISITS, month)
    duckdb.sql(f"select * replace (boardings + 1 as boardings) from '{path}'").write_parquet(str(tmp_path / "more"))
    (tmp_path / "more").replace(path)
    assert read_study(own_other_built, "letters", "small").stale_reasons == [f"silver has changed in {month}"]
    assert not latest_runs(own_other_built, "small")["ar2"].stale


def test_the_command_prints_the_tables_and_the_caveats(own_built, ride):
    command = ("study", "l-shaped", "--tier", "small", "--set", "sizes=[[0,0]]")
    shown, found = ride(own_built, *command).stdout, json.loads(ride(own_built, *command, "--json").stdout)
    assert all(text in shown for text in (*found["tables"], *found["notes"], "made-up data", found["fingerprint"]))
    assert all(row["P"] == 0 for rows in found["tables"].values() for row in rows)
