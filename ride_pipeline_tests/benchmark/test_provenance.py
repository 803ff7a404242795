import json
import re
import shutil
import subprocess
import sys
from datetime import date
from itertools import product
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ride_pipeline.benchmark.forecaster import Forecaster
from ride_pipeline.benchmark.history_digest import row_hashes
from ride_pipeline.benchmark.leaderboard import leaderboard
from ride_pipeline.benchmark.provenance import CurrentInputs
from ride_pipeline.benchmark.runs import latest_runs, list_runs
from ride_pipeline.benchmark.search import tune
from ride_pipeline.benchmark.training import train
from ride_pipeline.demo.railway import MORNING, write_railway
from ride_pipeline.models.registry import MODELS
from ride_pipeline.sources.ingest import ingest_file
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.shipped import PACKAGE, SQL
from ride_pipeline.store.tables.gold import STATE
from ride_pipeline.store.tables.network import LINE_SECTIONS
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline.store.tables.weather import WEATHER
from ride_pipeline_tests.benchmark.own_models import Offset, named
from ride_pipeline_tests.building import build

OFFSET = named(Offset)  # an extended model


@pytest.fixture(scope="module")
def trained(built, tmp_path_factory):
    folder = DataFolder(shutil.copytree(built.root, tmp_path_factory.mktemp("trained") / "data"))
    for model in (OFFSET, "translation"):
        train(folder, model, "small")
    return folder


@pytest.fixture
def folder(trained, tmp_path):
    return DataFolder(shutil.copytree(trained.root, tmp_path / "data"))


def reasons(folder):
    return {model: run.stale_reasons for model, run in latest_runs(folder, "small").items()}


def ingest_days(folder, directory, first, last):
    directory.mkdir()
    for path in write_railway(directory, first, last, hours=MORNING):
        if "punctuality" in path.name:
            ingest_file(folder, path)
    build(folder)


def rewrite(folder, table, partition, change):
    rows = pq.read_table(path := folder.file(table, partition))
    pq.write_table(rows.from_pandas(change(rows.to_pandas()), rows.schema), path)


def test_a_corrected_month_outdates_an_extended_run_which_is_kept(folder, small_files, tmp_path, ride):
    (old,) = list_runs(folder, "small", "offset")
    rows = pd.read_csv(next(path for path in small_files if "202503" in path.name), dtype=str)
    rows[rows.TRAIN_NO[0] != rows.TRAIN_NO].to_csv(tmp_path / "corrected.csv", index=False)
    ingest_file(folder, tmp_path / "corrected.csv")
    build(folder)
    why = "silver has changed in 2025-03"
    assert reasons(folder) == {"offset": [why], "translation": []}
    assert why in ride(folder, "leaderboard", "--tier", "small").stdout
    assert why in ride(folder, "predict", OFFSET, "--tier", "small", "--at", "2025-04-02T08:00").stderr

    (new,) = train(folder, OFFSET, "small")
    shown = [
        (found.label, found.stale, found.runs) for found in leaderboard(folder, "small") if found.model == "offset"
    ]
    assert shown == [("offset", False, [new.id]), ("offset (earlier data)", True, [old.id])]
    assert Forecaster(folder, OFFSET, "small").run.id == new.id


def test_later_days_in_the_same_month_outdate_nothing(folder, tmp_path):
    before = folder.file(EVENTS, "2025-04").read_bytes()
    ingest_days(folder, tmp_path / "later", date(2025, 4, 7), date(2025, 4, 7))
    assert folder.file(EVENTS, "2025-04").read_bytes() != before
    assert reasons(folder) == {"offset": [], "translation": []}


def test_only_the_rows_that_a_model_can_read_count(folder):
    def with_a_provisional_copy(rows):
        return pd.concat([rows[::-1], rows[:1].assign(train_id="1", provisional=True)])

    for table in (EVENTS, JOURNEYS):
        rewrite(folder, table, "2025-04", with_a_provisional_copy)
    rewrite(folder, WEATHER, "2025-04", lambda rows: pd.concat([rows, rows[:1].assign(op_id=-1)]))
    rewrite(folder, LINE_SECTIONS, "all", lambda rows: rows.assign(is_current=False))
    assert reasons(folder)["offset"] == []

    rewrite(folder, WEATHER, "2025-04", lambda rows: rows.assign(rain=rows.rain + 1))
    rewrite(folder, LINE_SECTIONS, "all", lambda rows: rows.assign(nb_tracks=9))
    folder.file(EVENTS, "2025-03").write_text("damaged")
    assert reasons(folder)["offset"] == ["silver has changed in 2025-03, 2025-04, the network"]


def test_revised_weather_outdates_only_the_models_that_can_read_silvers(folder):
    before = CurrentInputs(folder, "small")
    made = {name: before.provenance(entry.location, reads_history=True) for name, entry in MODELS.items()}
    with_weather = {"history": made["per-train-rf"].history}
    made["flagship of an earlier release"] = made["flagship"].model_copy(update=with_weather)
    rewrite(folder, WEATHER, "2025-04", lambda rows: rows.assign(rain=rows.rain + 1))

    after = CurrentInputs(folder, "small")
    assert {name for name in made if after.changes(made[name])} == {"per-train-rf", "per-train-krls", "per-train-elm"}
    files = (PACKAGE / "models").rglob("*.py")
    readers = [path for path in files if re.search(r"Weather\.from_silver|silver\.weather", path.read_text())]
    assert {path.parent.name for path in readers} == {"per_train"}


def test_a_tier_with_the_same_fingerprint_and_another_state_outdates_every_run(folder):
    manifest = Manifests(folder).get(STATE, "small")
    Manifests(folder).put(STATE, "small", manifest.model_copy(update={"digest": "other"}))
    assert reasons(folder)["translation"] == ["the tier's tables have changed"]


def test_a_users_model_is_outdated_by_its_code_and_its_neighbours_but_not_by_comments(folder, tmp_path):
    source = Path(OFFSET.rpartition(":")[0]).read_text().replace("+ self.seed", "+ neighbour.MORE")
    (tmp_path / "my.model.py").write_text(f"import neighbour\n{source}")
    (tmp_path / "neighbour.py").write_text("MORE = 1")
    (first,) = train(folder, model := f"{tmp_path}/my.model.py:Offset", "small")
    (tmp_path / "my.model.py").write_text(f'"""Mine."""\nimport neighbour  # beside it\n{source}')
    assert train(folder, model, "small")[0].finished_at == first.finished_at

    (tmp_path / "neighbour.py").write_text("MORE = 2")
    assert list_runs(folder, "small", "offset")[-1].stale_reasons == ["its code has changed"]
    (second,) = train(folder, model, "small")
    (tmp_path / "neighbour.py").write_text("MORE = 1")
    assert first.id != second.id
    assert Forecaster(folder, model, "small").run.id == first.id  # the current one, although it is not the latest
    sys.modules.pop("neighbour")


def test_a_search_starts_anew_after_a_correction_and_the_old_one_is_kept(folder, ride):
    tune(folder, OFFSET, "small", 1)
    rewrite(folder, EVENTS, "2025-03", lambda rows: rows[1:])
    told = ride(folder, "tune", OFFSET, "--tier", "small", "--trials", 1).stderr
    assert "is stale: silver has changed in 2025-03" in told
    assert len(list(folder.root.glob("searches/small/offset/*.log"))) == 2


def test_changed_gold_code_outdates_a_run_and_telling_so_imports_no_model(folder, tmp_path):
    code = shutil.copytree(PACKAGE, tmp_path / PACKAGE.name)
    shutil.copytree(SQL, code / "sql")
    with (code / "gold/snapshots/snapshots.py").open("a") as file:
        file.write("\nnp.seterr(all='ignore')\n")
    program = """
import json, sys
from ride_pipeline.benchmark.runs import latest_runs
from ride_pipeline.store.folder import DataFolder
print(json.dumps(latest_runs(DataFolder("data"), "small")["translation"].stale_reasons))
assert not {"torch", "dagster", "great_expectations", "ride_pipeline.models.ride.translation"} & set(sys.modules)
"""
    found = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)
    assert json.loads(found) == ["the code that makes its inputs or scores has changed"]


def test_rows_hash_by_their_content_alone_and_as_they_always_have():
    paths = [None, [], [None], [[]], [[0]], [[1]], [[1, 2]], [[2, 1]], [[1], [2]], [[1], []], [[], [1]], [[], []]]
    cells = product([None, 0, 1], [None, 0, 1], [None, "", "é"], [None, 0.0, 0.5], [None, date(2025, 3, 1)], paths)
    rows = pa.RecordBatch.from_pylist([dict(zip("abcdef", row, strict=True)) for row in cells])
    hashes = row_hashes(rows)
    assert len(set(hashes)) == len(rows)
    assert [row_hashes(rows.slice(row, 1))[0] for row in range(0, len(rows), 37)] == list(hashes[::37])
    assert hashes[-1] == 4666458480657112096
