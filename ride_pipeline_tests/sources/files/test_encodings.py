"""Names in any script come out right, or the file is refused. None is garbled."""

import shutil
import zipfile

import pyarrow.parquet as pq
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.sources.gtfs.stops import STOPS_CACHE
from ride_pipeline.sources.ingest import Status, ingest
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.sources.tiny_files import as_csv, monthly, save, take

OTHER = {
    "cp1250": "Łódź Gdańsk Poznań Częstochowa Dębica Świnoujście Plzeň Přerov Děčín Čáslav Bečov Győr Bacău PLZEŇ",
    "iso8859-2": "Wrocław Śrem Košice Perković",
    "cp852": "Wrocław Děčín",
    "cp1251": "Москва Київ Уфа София",
    "koi8-r": "Москва",
    "cp1253": "Αθήνα Λάρισα",
    "cp1254": "Eskişehir Elaz\u0131ğ",
    "cp1257": "Rīga Cēsis Šiauliai Plungė",
    "shift_jis": "東京 品川 田端 津 渋谷 新宿 大崎 さくら アイス",
    "euc-jp": "東京",
    "iso-2022-jp": "東京",
    "gbk": "北京 上海虹桥",
    "big5": "台北 高雄",
    "euc-kr": "서울 부산",
}
WESTERN = (
    "Liège Châtelet Forêt Nîmes Besançon Schœlcher L\u2019Haÿ Vielsalm-Été Saint-Ouën Köln Düsseldorf Gießen Zürich "
    "Køge Næstved Århus Malmö Tromsø Logroño Cádiz Guimarães São Covilhã Forlì Cefalù Dún LIÈGE CARRÉ Ás"
)


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


def stops(*names, lon=4):
    return as_csv([{"stop_id": n, "stop_name": name, "stop_lat": 50, "stop_lon": lon} for n, name in enumerate(names)])


def names_in(folder):
    """Of the latest file, read again from raw."""
    shutil.rmtree(folder.state / "cache")
    with folder.scratch() as scratch:
        return pq.read_table(STOPS_CACHE.get(folder, raw_files(folder)[-1], scratch))["stop_name"].to_pylist()


@pytest.mark.parametrize(("encoding", "names"), OTHER.items())
def test_another_code_page_is_refused_without_a_hint_and_right_with_one(folder, encoding, names):
    plain = [f"Halt {number}" for number in range(40)]
    for name in names.split():
        refused = take(folder, "stops.txt", stops(name, *plain).encode(encoding))
        assert refused.failed, name
        assert "--encoding" in refused.message
    assert not take(folder, "stops.txt", stops(*names.split()).encode(encoding), encoding=encoding).failed
    assert names_in(folder) == names.split()


def test_the_refusal_shows_how_a_word_reads_in_each_page(folder):
    message = take(folder, "stops.txt", stops("Přerov").encode("cp1250")).message
    assert "'Přerov' in cp1250" in message
    assert "'Pøerov' in cp1252" in message


@pytest.mark.parametrize("name", WESTERN.split())
def test_a_western_name_needs_no_hint(folder, name):
    assert not take(folder, "stops.txt", stops(name).encode("cp1252")).failed
    assert names_in(folder) == [name]


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850"])
def test_an_odd_name_among_western_ones_is_read_with_them(folder, encoding):
    names = ["Liège", "Forêt", "Nîmes", "Besançon", "Køge", "Logroño", "Köln", "Bøe"]
    assert not take(folder, "stops.txt", stops(*names).encode(encoding)).failed
    assert names_in(folder) == names


def test_in_a_country_with_another_code_page_nothing_is_guessed(tmp_path):
    save(tmp_path / "data" / "ride.toml", '[railway]\nname = "ČD"\ntimezone = "Europe/Prague"\ncountry = "CZ"\n')
    refused = take(DataFolder(tmp_path / "data"), "stops.txt", stops("Klčn").encode("cp1250"))
    assert "--encoding" in refused.message


@pytest.mark.parametrize("settings", ["", '[railway]\ntimezone = "Europe/Warsaw"\n'])
def test_without_a_country_nothing_is_guessed_unless_the_stops_lie_in_the_west(tmp_path, settings):
    def taken(table, encoding="cp1250"):
        return take(DataFolder(tmp_path / "data"), "file", table.encode(encoding))

    save(tmp_path / "data" / "ride.toml", settings)
    trips = "service_date,trip_id_performed,vehicle_id,route_id\n2025-06-02,1,1,{}\n"
    for name in ("Ćmielów", "Sępólno", "Vlčnov"):
        assert "--encoding" in taken(stops(name, lon=18)).message
        assert "--encoding" in taken(stops(name, lon="")).message
        assert "--encoding" in taken(trips.format(name)).message
    assert not taken(stops("Dún Laoghaire", lon=-6), "cp1252").failed
    assert not taken(trips.format("Dún Laoghaire"), "cp1252").failed


def test_a_wrong_hint_can_be_corrected_and_the_right_one_is_remembered(folder):
    content = stops("Przemyśl").encode("cp1250")
    take(folder, "stops.txt", content, encoding="cp1251")
    assert take(folder, "stops.txt", content, encoding="Windows-1250").status == Status.KEPT
    assert take(folder, "stops.txt", content).status == Status.UNCHANGED
    assert names_in(folder) == ["Przemyśl"]


def test_a_hint_leaves_unicode_and_unrelated_files_alone(folder, tmp_path):
    save(tmp_path / "in" / "stops.txt", stops("東京"))
    save(tmp_path / "in" / "logo.png", b"\x89PNG\x81\x20\xff\x00")
    assert {o.status for o in ingest(folder, [tmp_path / "in"], encoding="sjis")} == {Status.KEPT, Status.SKIPPED}
    assert names_in(folder) == ["東京"]


def test_a_hint_reaches_into_a_timetable(folder, tmp_path):
    with zipfile.ZipFile(tmp_path / "gtfs.zip", "w") as archive:
        archive.writestr("stops.txt", stops("Αθήνα").encode("cp1253"))
        archive.writestr("trips.txt", "trip_id\n")
        archive.writestr("stop_times.txt", "trip_id\n")
    ingest(folder, [tmp_path / "gtfs.zip"], encoding="cp1253")
    assert names_in(folder) == ["Αθήνα"]


def test_a_hint_that_does_not_fit_names_the_line(folder):
    assert "line 3 is not in cp932" in take(folder, "a", stops("A", "Œ").encode("cp1252"), encoding="sjis").message
    for hint in ("klingon", "base64", "a\0"):
        with pytest.raises(RideError, match="There is no encoding"):
            take(folder, "a", stops("A"), encoding=hint)


def test_a_damaged_byte_costs_only_its_row(folder):
    content = as_csv(monthly(trains=10)).encode().replace(b",ZUID,", b",ZU\x98\xffID,", 1)
    assert take(folder, "a.csv", content).raw.details["set_aside"] == 1
