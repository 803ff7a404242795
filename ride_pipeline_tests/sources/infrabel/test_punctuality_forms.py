"""A punctuality file reads the same, however it was saved."""

import bz2
import csv
import gzip
import io
import json
import lzma
import zipfile
from datetime import date, datetime, time, timedelta

import pandas as pd
import pyarrow as pa
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files import delimited
from ride_pipeline.sources.infrabel.values import line_id
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.sources.tiny_files import (
    DATES,
    TIMES,
    as_csv,
    changed,
    daily,
    events,
    monthly,
    take,
    with_dates,
    without,
)

ROWS = monthly()
TEXT = as_csv(ROWS)
HEADER, BODY = TEXT.split("\n", 1)
IDS = ["TRAIN_NO", "PTCAR_NO"]


def zipped(text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("month.csv", text)
        archive.writestr("__MACOSX/._month.csv", "x")
    return content.getvalue()


def with_times(spell):
    return changed(ROWS, TIMES, lambda text: spell(datetime.strptime(text, "%H:%M:%S")))


def frame():
    table = pd.read_csv(io.StringIO(TEXT))
    return table.assign(**{column: pd.to_datetime(table[column], format="%d%b%Y") for column in DATES})


def with_durations(unit, delays=("DELAY_ARR", "DELAY_DEP")):
    table = frame()
    durations = {column: pd.to_timedelta(table[column]) for column in TIMES}
    durations |= {column: pd.to_timedelta(table[column], unit="s") for column in delays}
    return table.assign(**{column: values.dt.as_unit(unit) for column, values in durations.items()})


SAVED = {
    "gzip": lambda: gzip.compress(TEXT.encode()),
    "gzip twice": lambda: gzip.compress(gzip.compress(TEXT.encode())),
    "bzip2": lambda: bz2.compress(TEXT.encode()),
    "xz": lambda: lzma.compress(TEXT.encode()),
    "zstd": lambda: pa.compress(TEXT.encode(), "zstd", asbytes=True),
    "zip": lambda: zipped(TEXT),
    **{
        encoding: lambda encoding=encoding: TEXT.encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]
    },
    "one stray byte": lambda: TEXT.encode().replace("É".encode(), b"\xc9", 1),
    "decomposed accents": lambda: TEXT.replace("É", "E\u0301"),
    **{f"separator {mark!r}": lambda mark=mark: as_csv(ROWS, delimiter=mark) for mark in ";\t|"},
    "CRLF": lambda: TEXT.replace("\n", "\r\n"),
    "CR": lambda: TEXT.replace("\n", "\r"),
    "no last line end": lambda: TEXT.rstrip(),
    "all in quotes, with spaces": lambda: as_csv(ROWS, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "whole lines in quotes": lambda: "".join(f'"{line}"\n' for line in TEXT.splitlines()),
    "sep line and title": lambda: f'sep=,\n"Trains, in March\n\n,,,\n{TEXT}',
    "empty rows": lambda: f"{HEADER}\n\n   \n{',' * 18}\n,,\n{BODY}\n\n{',' * 18}",
    "header repeated": lambda: f"{HEADER}\n\ufeff{HEADER.lower()}\n{BODY}",
    "rows end in a separator": lambda: HEADER + "\n" + BODY.replace("\n", ",\n"),
    "header ends in a separator": lambda: f"{HEADER},\n{BODY}",
    "names as words": lambda: HEADER.replace("_", " ").title() + "\n" + BODY,
    "columns reversed": lambda: [dict(reversed(row.items())) for row in ROWS],
    "more columns": lambda: [row | {"Relation notes": 'two\nlines, "quoted"', "stop id": "7"} for row in ROWS],
    "lower case": lambda: changed(ROWS, [*DATES, "RELATION", "TRAIN_SERV", "LINE_NO_DEP"], str.lower),
    "padded": lambda: changed(ROWS, ROWS[0], lambda text: f" {text}\u00a0"),
    "217.0": lambda: changed(ROWS, IDS, lambda text: f"{text}.0"),
    "217.000": lambda: changed(ROWS, IDS, lambda text: f"{text}.000"),
    "2.17E+02": lambda: changed(ROWS, IDS, lambda text: f"{int(text):E}"),
    "3.000 for three thousand": lambda: changed(ROWS, IDS, lambda text: f"{int(text):,}".replace(",", ".")),
    "pandas JSON, with delays as durations": lambda: with_durations("s").to_json(date_format="iso"),
    "line 50.0": lambda: TEXT.replace(",50,", ",50.0,"),
    'line ="0/1"': lambda: changed(ROWS, ["LINE_NO_ARR"], lambda text: f'="{text}"'),
    **{
        f"dates {spelling}": lambda spelling=spelling: with_dates(ROWS, spelling)
        for spelling in [
            *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT00:00:00", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y"),
            *("%d/%m/%Y 0:00", "%d-%b-%y", "%B %d, %Y", "%A %d %B %Y", "%d/mrt/%y", "%d mars %Y", "45730"),
        ]
    },
    "times 09:05:37 AM": lambda: with_times(lambda moment: f"{moment:%I:%M:%S %p}"),
    "times on a day": lambda: with_times(lambda moment: f"{moment:1899-12-30 %H:%M:%S.000}"),
    "times as durations": lambda: with_times(lambda moment: f"0 days {moment:%H:%M:%S}"),
    "times as fractions": lambda: with_times(lambda moment: f"{(moment - datetime(1900, 1, 1)).seconds / 86400:.9f}"),
    "pandas, with its index and NaN": lambda: frame().to_csv(na_rep="NaN"),
    "pandas Parquet": lambda: frame().to_parquet(),
    **{
        f"pandas Parquet, with durations in {unit}": lambda unit=unit: with_durations(unit).to_parquet()
        for unit in ("s", "ms", "us", "ns")
    },
    "pandas JSON, with durations": lambda: with_durations("s", delays=[]).to_json(date_format="iso"),
    "pandas JSON": lambda: frame().to_json(date_format="iso"),
    "JSON records": lambda: json.dumps({"total_count": 6, "results": ROWS}),
    "JSON lines": lambda: "\n".join(map(json.dumps, ROWS)),
}


def test_a_clean_file_gives_these_values(tmp_path):
    assert events(tmp_path, monthly("2025-03-31", start=time(23, 49)))[1] == {
        "service_date": date(2025, 3, 31),
        "train_id": "3000",
        "train_relation": "IC 01",
        "operator": "SNCB/NMBS",
        "relation_direction": "IC 01: NOORD -> ZUID",
        "op_id": 217,
        "op_name": "LIÈGE-CARRÉ",
        "arr_line_id": "0/1",
        "dep_line_id": "0/1",
        "planned_arr_ts": datetime(2025, 3, 31, 23, 59),
        "planned_dep_ts": datetime(2025, 4, 1, 0, 0),
        "observed_arr_ts": datetime(2025, 3, 31, 23, 59, 37),
        "observed_dep_ts": datetime(2025, 4, 1, 0, 0, 37),
        "provisional": False,
        "shuffled": False,
        "raw_sequence": None,
        "activity_code": None,
        "stated_arr_delay_sec": 37,
        "stated_dep_delay_sec": 37,
    }


@pytest.mark.parametrize("form", SAVED)
def test_it_reads_like_the_clean_file(tmp_path, caplog, form):
    assert events(tmp_path, SAVED[form]()) == events(tmp_path, TEXT)
    assert not caplog.records


@pytest.mark.parametrize(
    "spell",
    [
        "{:.4E}".format,
        "{:,}".format,
        "{:,.2f}".format,
        "{:+.3f}".format,
        lambda seconds: f"{seconds:,}".replace(",", "."),
        lambda seconds: f"({-seconds})" if seconds < 0 else str(seconds),
        lambda seconds: str(pd.Timedelta(seconds=seconds)),
        lambda seconds: pd.Timedelta(seconds=seconds).isoformat(),
        lambda seconds: str(timedelta(seconds=seconds)),
        None,
    ],
    ids=["3.7E+01", "3,900", "3,900.00", "+37.000", "3.900", "(31)", "pandas", "ISO", "Python", "Parquet durations"],
)
def test_a_stated_delay_is_read_however_it_is_spelt(tmp_path, spell):
    delays = [37, -31, 3900, 3000, -3300, -86_431]
    table = frame().assign(DELAY_ARR=[spell(delay) if spell else timedelta(seconds=delay) for delay in delays])
    found = events(tmp_path, table.to_csv() if spell else table.to_parquet())
    assert [event["stated_arr_delay_sec"] for event in found] == delays


@pytest.mark.parametrize("size", [1, 150, 401])
def test_where_blocks_end_makes_no_difference(tmp_path, monkeypatch, size):
    expected = events(tmp_path, TEXT)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", size)
    for form in ("more columns", "empty rows", "CRLF", "dates %m/%d/%y", "header repeated"):
        assert events(tmp_path, SAVED[form]()) == expected


@pytest.mark.parametrize(
    "labels",
    [
        "Date of departure;Train number;Relation;Railway operator;Stopping place;Relation direction;Arrival line;"
        "Delay at arrival;Planned arrival date;Planned arrival time;Actual arrival date;Actual arrival time;"
        "Departure line;Delay at departure;Planned departure date;Planned departure time;Actual departure date;"
        "Actual departure time",
        "Date de départ;Numéro de train;Relation;Opérateur;Nom du point d'arrêt;Direction de la relation;"
        "Ligne d'arrivée;Retard à l'arrivée;Date prévue d'arrivée;Heure prévue d'arrivée;Date réelle d'arrivée;"
        "Heure réelle d'arrivée;Ligne de départ;Retard au départ;Date prévue de départ;Heure prévue de départ;"
        "Date réelle de départ;Heure réelle de départ",
        "Datum van vertrek;Treinnummer;Relatie;Spoorwegoperatoren;Naam van de halte;Richting van de relatie;"
        "Spoorlijn van aankomst;Vertraging bij aankomst;Datum van geplande aankomst;Uur van geplande aankomst;"
        "Datum van reële aankomst;Uur van reële aankomst;Spoorlijn van vertrek;Vertraging bij vertrek;"
        "Datum van gepland vertrek;Uur van gepland vertrek;Datum van reëel vertrek;Uur van reëel vertrek",
    ],
)
def test_a_daily_file_is_provisional_and_has_no_point_numbers(tmp_path, labels):
    expected = [row | {"op_id": None, "provisional": True} for row in events(tmp_path, TEXT)]
    assert events(tmp_path, daily()) == expected
    assert events(tmp_path, as_csv(daily(), labels.split(";"), delimiter=";")) == expected


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize(
    "rows",
    [
        monthly("2025-03-04", "2025-03-13"),
        monthly("2025-03-04", start=time(23, 55)),
        monthly(*(f"2025-03-0{day}" for day in range(4, 9))),
        monthly("2025-03-03"),
    ],
    ids=["a day above 12", "a train past midnight", "days of one month", "the same either way"],
)
def test_the_data_settles_whether_the_day_comes_first(tmp_path, rows, spelling):
    assert events(tmp_path, with_dates(rows, spelling)) == events(tmp_path, rows)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (with_dates(monthly("2025-03-04"), "%d/%m/%Y"), "line 2: DATDEP '04/03/2025' is ambiguous.*day or the month"),
        (with_dates(ROWS, "%d/%m/%Y") + with_dates(ROWS, "%m/%d/%Y"), "some have the day first and some the month"),
        *(
            (TEXT.replace(",0/1,", f",{spelling},"), f"line 3: LINE_NO_ARR '{spelling}' is a date.*spreadsheet")
            for spelling in ["Jan-00", "01/01/2000", "2000-01-01 00:00:00", "25-Jan", "janv.-00", "36526"]
        ),
        (without(ROWS, "LINE_NO_ARR", "PLANNED_TIME_DEP"), "lacks the column LINE_NO_ARR, PLANNED_TIME_DEP"),
        (without(ROWS, "PTCAR_NO", "PTCAR_LG_NM_NL"), "lacks the column PTCAR_NO"),
        ([row | {"train_no": "1"} for row in ROWS], "columns 2 and 20 both are TRAIN_NO"),
        (TEXT + as_csv([dict(reversed(row.items())) for row in ROWS]), "line 8 is a header with other columns"),
        (
            TEXT.replace("ZUID", "Юг Брюсселя").encode("cp1251", "replace"),
            "line 2: .* neither UTF-8 nor Western European",
        ),
        (HEADER, "has a header but no rows"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_settled_is_refused_with_its_cause(tmp_path, rows, cause):
    with pytest.raises(RideError, match=cause):
        events(tmp_path, rows)


def test_times_to_the_minute_are_refused_only_if_seconds_were_lost(tmp_path):
    folder = DataFolder(tmp_path / "data")
    assert not take(folder, "a.csv", changed(monthly(late=120), TIMES, lambda text: text[:-3])).failed
    refused = take(folder, "b.csv", changed(monthly(late=121), TIMES, lambda text: text[:-3]))
    assert refused.failed
    assert "has lost its seconds" in str(refused)


def test_trains_still_to_run_need_no_real_times(tmp_path):
    real = [column for column in ROWS[0] if column.startswith("REAL")]
    expected = [row | {"observed_arr_ts": None, "observed_dep_ts": None} for row in events(tmp_path, TEXT)]
    assert events(tmp_path, without(ROWS, *real)) == expected
    assert events(tmp_path, changed(ROWS, real, lambda _: "")) == expected
    assert events(tmp_path, changed(ROWS, ["REAL_TIME_ARR", "REAL_TIME_DEP"], lambda _: "")) == expected
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("spelling", "line"), [("1.40E+02", "140"), ("3,6e+1", "36"), ("50E", "50E"), ("96E1", "96E1")]
)
def test_a_line_that_a_spreadsheet_gave_an_exponent_is_the_same_line(spelling, line):
    assert line_id(spelling) == line
