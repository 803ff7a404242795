"""`ride predict --station`, and finding a station by name."""

import io

import pandas as pd
import pytest

from ride_pipeline.benchmark.training import train
from ride_pipeline.errors import RideError
from ride_pipeline.silver.stations import find_station
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.trips import STOP_VISITS
from ride_pipeline_tests.building import build
from ride_pipeline_tests.sources import tiny_files as tiny

PREDICT = ("predict", "translation", "--at", "2025-04-02T08:15")


def test_a_station_has_its_rows_of_all_forecasts_with_the_soonest_first(own_built, ride):
    train(own_built, "translation", "small")
    every = pd.read_csv(io.StringIO(ride(own_built, *PREDICT, "--csv").stdout))
    name = every.station.mode()[0]
    here = pd.read_csv(io.StringIO(ride(own_built, *PREDICT, "--csv", "--station", name.lower()).stdout))
    expected = every[every.station == name].sort_values("expected_ts", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(here, expected)

    heading, _, header, _, *lines = ride(own_built, *PREDICT, "--station", name).stdout.splitlines()
    assert f"for {name}" in heading
    assert header.split()[:3] == ["train", "relation", "towards"]
    assert [int(line.split()[0]) for line in lines] == list(here.train_id)

    elsewhere = every.train_id[~every.train_id.isin(here.train_id)].iloc[0]
    result = ride(own_built, *PREDICT, "--station", name, "--train", elsewhere)
    assert (result.stdout, f"Train {elsewhere} does not have {name}" in result.stderr) == ("", True)


def test_a_stop_that_the_benchmark_times_as_a_passage_is_shown_as_a_stop(own_built, ride):
    train(own_built, "translation", "small")
    before, file = ride(own_built, *PREDICT).stdout, own_built.file(STOP_VISITS, "2025-04")
    pd.read_parquet(file).assign(is_stop=True).to_parquet(file)
    assert " passes " in before
    assert ride(own_built, *PREDICT).stdout == before.replace(" passes ", " stops  ")


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    folder, points = DataFolder(tmp_path_factory.mktemp("stations") / "data"), tiny.points()
    points[0]["longnamefrench"] = points[2]["longnamefrench"] = "GARE"
    for name, rows in (("points", points), ("sections", tiny.sections()), ("month", tiny.monthly())):
        tiny.take(folder, f"{name}.csv", rows)
    build(folder)
    with open_catalog(folder) as db:
        yield db


@pytest.mark.parametrize("name", ["LIÈGE-CARRÉ", " liege carre ", "Liège-Carré-FR", "217"])
def test_any_name_finds_a_station(catalog, name):
    assert find_station(catalog, name) == (217, "LIÈGE-CARRÉ")


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("gare", "Several stations are called 'gare': NOORD (1048), ZUID (220)."),
        ("Liège", "Did you mean one of these? LIÈGE-CARRÉ."),
        ("Nord", "Did you mean one of these? NOORD."),
        ("'; drop view silver.op_nodes --", "lists them"),
        ("", "lists them"),
        ("\udcff", "lists them"),
    ],
)
def test_a_name_that_is_ambiguous_or_unknown_gets_advice(catalog, name, advice):
    with pytest.raises(RideError) as refusal:
        find_station(catalog, name)
    assert advice in str(refusal.value)
