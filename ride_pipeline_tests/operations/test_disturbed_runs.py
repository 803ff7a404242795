"""Whatever happens to a run, the tables stay whole and the next run gives what an undisturbed one gives."""

import itertools
import random
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass

import duckdb
import pyarrow.parquet as pq
import pytest

from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.building import rows
from ride_pipeline_tests.nightly import finish, night, start
from ride_pipeline_tests.services import DAILY, POINTS, WEATHER, Services, daily_form, month_file

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these tests fork and send signals")

APRIL = month_file("2025-04")
NEW_POINT = b'50.5, 4.5;"{""coordinates"": [4.5, 50.5], ""type"": ""Point""}";9100;NEW;NEW;New;New;Station\n'


def tables(folder):
    files = [path for layer in ("bronze", "silver") for path in folder.root.glob(f"{layer}/*/[!_.]*.parquet")]
    return {path.relative_to(folder.root): pq.ParquetFile(path).read(use_threads=False) for path in files}


@dataclass
class Nights:
    """Last night left April provisional. Tonight brings its monthly file, another day and a new point."""

    services: Services
    last_night: DataFolder
    before: dict
    after: dict

    def folder(self, root, just_moved=False):
        shutil.copytree(self.last_night.root, root, dirs_exist_ok=True)
        if not just_moved:
            update_catalog(DataFolder(root))
        self.services.requests.clear()
        return DataFolder(root)

    def assert_whole(self, folder):
        found = tables(folder)
        assert set(found) >= set(self.before)
        for name, table in found.items():
            if "weather" in name.parts:  # it may have arrived for some days only
                assert len(table) % 24 == 0 and len(table) >= len(self.before[name])
            else:
                assert any(name in good and table.equals(good[name]) for good in (self.before, self.after)), name
        assert all(raw.intact(folder) for raw in raw_files(folder))
        with duckdb.connect(folder.catalog, read_only=True) as db:
            assert db.sql("select count(*) > 0 from silver.events").fetchall() == [(True,)]

    def assert_complete(self, folder):
        assert tables(folder) == self.after
        assert len(raw_files(folder, Kind.MONTHLY, Kind.DAILY, Kind.POINTS, Kind.SECTIONS)) == 7


@pytest.fixture(scope="module")
def nights(railway, tmp_path_factory):
    with Services() as services:
        services.publish(railway)
        april = services.files.pop(APRIL)
        services.files[DAILY] = daily_form(railway[3], "2025-04-01")
        last_night = services.folder(tmp_path_factory.mktemp("last-night"))
        assert not night(last_night.root).failures
        services.files |= {APRIL: april, DAILY: daily_form(railway[3], "2025-04-02")}
        services.files[POINTS] += NEW_POINT
        nights = Nights(services, last_night, tables(last_night), {})
        undisturbed = nights.folder(tmp_path_factory.mktemp("undisturbed"))
        assert not night(undisturbed.root).failures
        nights.after = tables(undisturbed)
        assert rows(last_night, "select count_if(provisional) > 0 from silver.events") == [(True,)]
        assert rows(undisturbed, "select count_if(provisional) from silver.events") == [(0,)]
        yield nights


def test_killed_between_any_two_changes_to_the_folder(nights, tmp_path):
    """Each run gets further than the one before, until one is through."""
    folder = nights.folder(tmp_path)
    for kills, change in enumerate(itertools.count(2, 2)):
        if (code := finish(start(folder.root, kill_at_change=change))) == 0:
            assert kills > 8
            break
        assert code == -9
        nights.assert_whole(folder)
    nights.assert_complete(folder)
    assert not list(folder.state.glob("scratch/tables/*"))


def test_killed_in_the_middle_of_a_download_and_at_random_moments(nights, tmp_path):
    folder, chance = nights.folder(tmp_path), random.Random(0)
    nights.services.faults[APRIL] = ["stall"]
    process, part = start(folder.root), folder.state / "downloads" / APRIL
    while process.is_alive() and not (part.exists() and part.stat().st_size):
        time.sleep(0.01)
    for _ in range(6):
        process.kill()
        finish(process)
        nights.assert_whole(folder)
        (process := start(folder.root)).join(chance.uniform(0.2, 1))
    assert finish(process) == 0
    nights.assert_complete(folder)
    assert "Range" in nights.services.gets(APRIL)[1].headers


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 4 MB, or None where only root may mount one."""
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", str(tmp_path)]
    mounted = sys.platform == "linux" and subprocess.run(mount, capture_output=True).returncode == 0
    yield tmp_path if mounted else None
    if mounted:
        subprocess.run(["umount", "--lazy", str(tmp_path)], check=True)


def test_a_full_disk(nights, small_disk, tmp_path):
    folder, ballast, failures = nights.folder(tmp_path / "data"), tmp_path / "ballast", 0
    for room in (0, 8_000, 30_000, 90_000, 120_000, 60_000):
        if small_disk:
            ballast.write_bytes(bytes(shutil.disk_usage(small_disk).free - room))
        failures += finish(start(folder.root, largest_file=None if small_disk else room // 2 + 1)) != 0
        ballast.unlink(missing_ok=True)
        nights.assert_whole(folder)
    assert failures >= 4
    assert finish(start(folder.root)) == 0
    nights.assert_complete(folder)


def test_two_runs_at_once(nights, tmp_path):
    folder = nights.folder(tmp_path)
    assert [finish(process) for process in [start(folder.root), start(folder.root)]] == [0, 0]
    nights.assert_complete(folder)
    asked = [str(get.query) for get in nights.services.gets(WEATHER)]
    assert len(nights.services.gets(APRIL)) == 1 and len(asked) == len(set(asked))


@pytest.mark.parametrize("views_change", [False, True])
def test_an_analyst_with_the_catalog_open_for_writing_blocks_and_loses_nothing(nights, tmp_path, views_change):
    folder, provisional = nights.folder(tmp_path, just_moved=views_change), "from silver.events where provisional"
    with duckdb.connect(folder.catalog) as analyst:
        analyst.execute("create table notes as select 'mine' as note").fetchall()
        assert finish(start(folder.root)) == 0
        analyst.execute("insert into notes values ('more')").fetchall()
        assert views_change or not analyst.sql(provisional).fetchall()
    nights.assert_complete(folder)
    update_catalog(folder)
    with duckdb.connect(next(folder.root.glob("ride-saved-*.duckdb")) if views_change else folder.catalog) as db:
        assert db.sql("from notes").fetchall() == [("mine",), ("more",)]
    with duckdb.connect(folder.catalog) as db:
        assert not db.sql(provisional).fetchall()
