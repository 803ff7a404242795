"""A monthly file that was sorted by something else gives the same tables."""

import random
import re
from datetime import datetime

import pandas as pd
import pytest

from ride_pipeline.sources.files import delimited
from ride_pipeline.sources.infrabel.read_punctuality import read_punctuality
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build, rows
from ride_pipeline_tests.shared import SHARED, needs_shared
from ride_pipeline_tests.sources.tiny_files import TIMES, changed, events, monthly, save

ROWS = monthly(trains=8, start=datetime(1, 1, 1, 9, 45).time())


def by(*columns, rows=ROWS):
    return sorted(rows, key=lambda row: [row[column] or "~" for column in columns])


def shuffled(tmp_path, rows):
    [verdict] = {event["shuffled"] for event in events(tmp_path, rows)}
    return verdict


@pytest.mark.parametrize(
    "rows",
    [
        by("PTCAR_NO"),
        by("DELAY_ARR"),
        by("PLANNED_TIME_DEP"),
        by("TRAIN_NO", "PTCAR_LG_NM_NL"),
        by("TRAIN_NO", "PLANNED_TIME_ARR"),
        ROWS[::-1],
        ROWS[2::-1],
        random.Random(0).sample(ROWS, len(ROWS)),
        by("TRAIN_NO", "PLANNED_TIME_DEP", rows=monthly(trains=30, start=datetime(1, 1, 1, 9, 22).time())),
    ],
    ids=["point", "delay", "time", "train, name", "train, arrival", "reversed", "one train", "random", "time as text"],
)
def test_another_order_is_noticed(tmp_path, monkeypatch, rows):
    assert shuffled(tmp_path, rows)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 1500)
    assert shuffled(tmp_path, rows)


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        sorted(ROWS, key=lambda row: -int(row["TRAIN_NO"])),
        ROWS + ROWS,
        ROWS[:3] * 2,
        [ROWS[0], ROWS[1] | {"PLANNED_TIME_ARR": "9:44:00"}, ROWS[2]],
        ROWS[1::3],
        [*ROWS[0::3][::-1], *ROWS[1::3][::-1], *ROWS[2::3][::-1]],
    ],
    ids=["as published", "by train", "all twice", "one train twice", "a step back", "one station", "trains mixed"],
)
def test_travel_order_is_left_alone(tmp_path, rows):
    assert not shuffled(tmp_path, rows)


@pytest.mark.parametrize(("day", "expected"), [("2025-10-26", False), ("2025-10-19", True)])
def test_trains_may_step_back_only_when_the_clocks_do(tmp_path, day, expected):
    found = monthly(day, trains=4, start=datetime(1, 1, 1, 2, 42).time())
    assert shuffled(tmp_path, changed(found, TIMES, lambda text: re.sub("^3", "2", text))) == expected


def test_a_sorted_file_gives_the_same_silver(tmp_path):
    tied = toy.journey(3, (4, None, 0, None, 9), (3, 60, 60, 70, 70), (2, 60, 60, 70, 70), (1, 200, None, 230, None))
    trains = [*toy.on_time(1, 1, 2, 3, 4), *toy.on_time(2, 4, 3, 5, 1), *tied]
    found = []
    for name, order in (("a", trains), ("b", sorted(trains, key=lambda row: row["op_id"]))):
        toy.ingest_network(folder := DataFolder(tmp_path / name))
        toy.ingest_trains(folder, order)
        build(folder)
        tables = ("events", "journeys", "stop_visits", "trips")
        found.append([rows(folder, f"from silver.{table} order by all") for table in tables])
    assert found[0] == found[1]
    assert len(found[0][1]) == 3


@needs_shared
def test_real_files_are_in_order_until_they_are_sorted(tmp_path):
    sample = SHARED / "sample"
    for path in [*sample.glob("other-forms/[jm]*.csv"), *sample.glob("awkward/*.csv"), *sample.glob("raw/*202601*")]:
        assert not read_punctuality(path)["shuffled"][0].as_py(), path
    assert read_punctuality(sample / "awkward/sorted-by-point.csv.gz")["shuffled"][0].as_py()
    journey = pd.read_csv(sample / "other-forms/journey-2026-10-01.csv", dtype=str).sort_values("PTCAR_NO")
    assert read_punctuality(save(tmp_path / "a.csv", journey.to_csv(index=False)))["shuffled"][0].as_py()
