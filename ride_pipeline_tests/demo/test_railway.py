from datetime import date

import duckdb
import pytest

from ride_pipeline.demo.prepare import FIRST_DAY, LAST_DAY, TIER, prepare_demo
from ride_pipeline.demo.railway import MORNING, write_national_railway, write_railway
from ride_pipeline.errors import RideError
from ride_pipeline.sources.ingest import ingest, ingest_file
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import build, rows


def tiny(target, **options):
    return write_railway(target, date(2025, 3, 3), date(2025, 3, 6), hours=MORNING, **options)


def test_the_seed_decides_the_files(tmp_path):
    a, b, c = (
        [path.read_bytes() for path in tiny(tmp_path / name, seed=seed)]
        for name, seed in zip("abc", (0, 0, 1), strict=True)
    )
    assert a == b != c


def test_cleaning_meets_each_of_its_faults_and_finds_every_path(tmp_path):
    ingest(folder := DataFolder(tmp_path / "data"), tiny(tmp_path / "files"))
    build(folder)
    assert rows(folder, "select count(*), count(distinct rule) from silver.rejected_journeys") == [(6, 5)]
    assert rows(folder, "select count(*) from silver.journeys") == [(4 * 30 - 6,)]
    assert rows(folder, "from silver.journeys where list_count(deduced_paths) < len(deduced_paths)") == []


def test_delays_pass_from_train_to_train_and_one_day_is_clearly_bad(tmp_path):
    write_railway(tmp_path, date(2025, 3, 3), date(2025, 3, 16), faults=False)
    with duckdb.connect() as db:
        db.execute("create table calls as from read_csv($1)", [str(tmp_path / "Data*.csv")]).fetchall()
        (worst, delay), (_, next_delay) = db.sql(
            "select DATDEP, avg(DELAY_ARR) from calls group by 1 order by 2 desc limit 2"
        ).fetchall()
        [(turning,)] = db.sql(
            "select corr(inbound.DELAY_ARR, back.DELAY_DEP) from calls inbound join calls back "
            "using (DATDEP, PTCAR_NO) where back.TRAIN_NO = inbound.TRAIN_NO + 50 and inbound.DELAY_DEP is null"
        ).fetchall()
    assert worst == "13MAR2025" and delay > 2 * next_delay
    assert turning > 0.5


def test_preparing_twice_changes_nothing(tmp_path):
    prepare_demo(folder := DataFolder(tmp_path))
    files, tier = raw_files(folder), folder.settings.tiers[TIER]
    assert folder.settings.made_up and (tier.train[0], tier.test[1]) == (FIRST_DAY, LAST_DAY)
    prepare_demo(folder)
    assert raw_files(folder) == files and len(files) == 5


def test_someone_elses_folder_is_left_alone(tmp_path):
    (tmp_path / "ride.toml").write_text("sql_memory_mb = 500")
    with pytest.raises(RideError, match="not the demo's"):
        prepare_demo(DataFolder(tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["ride.toml"]

    ingest_file(folder := DataFolder(tmp_path / "data"), tiny(tmp_path / "files")[2])
    with pytest.raises(RideError, match="holds other data"):
        prepare_demo(folder)
    assert not folder.settings_file.exists() and len(raw_files(folder)) == 1


def test_a_national_day_is_as_large_as_belgiums(tmp_path):
    files = write_national_railway(tmp_path / "files", date(2025, 1, 31), date(2025, 1, 31))
    assert 320e6 < 31 * files[2].stat().st_size < 380e6
    with duckdb.connect() as db:
        codes = dict(db.execute("select THOP1_COD, count(*) from read_csv($1) group by 1", [str(files[2])]).fetchall())
    assert 2.0e6 < 31 * sum(codes.values()) < 2.2e6
    assert 0.3 < (codes["D"] + codes["P"]) / sum(codes.values()) < 0.5

    ingest(folder := DataFolder(tmp_path / "data"), files)
    build(folder)
    assert rows(folder, "select count(*) from silver.op_nodes") == [(1350,)]
    assert rows(folder, "select count(*) from silver.node_links") == [(1800,)]
    assert 95_000 < 31 * rows(folder, "select count(*) from silver.journeys")[0][0] < 105_000
    assert rows(folder, "from silver.journeys where list_count(deduced_paths) < len(deduced_paths)") == []
