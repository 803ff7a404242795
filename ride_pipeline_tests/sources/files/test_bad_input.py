"""Bad rows are set aside, and bad files are refused whole."""

import gzip
import io
import random
import re
import zipfile

import pyarrow as pa
import pytest

from ride_pipeline.sources.files import delimited, limits
from ride_pipeline.sources.files.dates import read_time, usual_times
from ride_pipeline.sources.files.values import BadValueError
from ride_pipeline.sources.ingest import Status, ingest
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.folder import DataFolder
from ride_pipeline_tests.sources.tiny_files import as_csv, monthly, points, sections, take

TEXT = as_csv(monthly(trains=100))
SPOILERS = {
    "it has 18 of 19 fields": lambda line: line.rpartition(",")[0],
    "it has 20 of 19 fields": lambda line: f"{line},1",
    "a quote never closes": lambda line: line.replace(",IC 01,", ',"IC 01,'),
    "DATDEP '31/02/2025' is not a date": lambda line: "31/02/2025" + line[9:],
    "DATDEP '14MAR1025' is not a date between": lambda line: "14MAR1025" + line[9:],
    "DATDEP is empty": lambda line: line[9:],
    "TRAIN_NO '#REF!' is not a whole number": lambda line: line[:10] + "#REF!" + line[14:],
    "'25:61:00' is not a time of day": lambda line: re.sub(r"\d+:\d\d:\d\d", "25:61:00", line, count=1),
    "has no PLANNED_DATE": lambda line: line.replace(",14MAR2025,", ",,", 1),
}


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


def archive(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as file:
        for name, text in members.items():
            file.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize("seed", range(6))
def test_bad_rows_are_listed_under_their_true_line_numbers(folder, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", rng.choice([3000, 1 << 20]))
    header, *rows = TEXT.splitlines()
    causes = dict(zip(rng.sample(range(len(rows)), len(SPOILERS)), SPOILERS, strict=True))
    lines, expected = ["A title", "", header], {}
    for place, row in enumerate(rows):
        lines += [""] * (rng.random() < 0.05)
        if place in causes:
            lines.append(SPOILERS[causes[place]](row))
            expected[len(lines)] = causes[place]
        else:
            lines += row.replace("IC 01: NOORD -> ZUID", '"two\nlines"' if rng.random() < 0.05 else "one").split("\n")

    outcome = take(folder, "a.csv", "\r\n".join(lines) + "\r\n")

    assert not outcome.failed, outcome.message
    assert outcome.raw.details["rows"] == len(rows) - len(SPOILERS)
    assert all(f"line {number}" in str(outcome) for number in expected)
    listed = (folder.root / outcome.raw.details["set_aside_in"]).read_text(encoding="utf-8").splitlines()
    for entry, (number, cause) in zip(listed, expected.items(), strict=True):
        assert entry.startswith(f"line {number}: ")
        assert cause in entry
        assert entry.endswith(repr(lines[number - 1]))


def test_two_stray_quotes_do_not_swallow_the_rows_between_them(folder):
    lines = TEXT.splitlines(keepends=True)
    lines[3], lines[6] = lines[3].replace(",IC 01,", ',"IC 01,'), lines[6].replace(",IC 01,", ',IC 01",')
    assert take(folder, "a.csv", "".join(lines)).raw.details["rows"] == 299
    lines[20:22] = [f'"{line}' for line in lines[20:22]]
    assert "line 21, line 22" in str(take(folder, "b.csv", "".join(lines)))


@pytest.mark.parametrize(("trains", "bad", "refused"), [(100, 15, False), (100, 16, True), (1, 1, False), (1, 2, True)])
def test_past_the_stated_share_the_file_is_refused_whole(folder, trains, bad, refused):
    rows = [row | {"PTCAR_NO": "x"} if place < bad else row for place, row in enumerate(monthly(trains=trains))]
    outcome = take(folder, "a.csv", rows)
    assert (outcome.failed, len(raw_files(folder))) == (refused, not refused)
    assert "line 2" in str(outcome)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT[:-40], "cut off: it ends in the middle of line 301"),
        (gzip.compress(TEXT.encode())[:-20], "cut off or damaged"),
        (pa.compress(TEXT.encode(), "zstd", asbytes=True)[:-20], "cut off or damaged"),
        (archive(a=TEXT)[:-20], "cut off or damaged"),
        (b"PAR1" + bytes(100), "not a whole Parquet file"),
        ('[{"ptcarid": "1", "longn', "cut off or is not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("", "is empty"),
        ("<!DOCTYPE html><title>503</title>", "is a web page"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (archive(**{"[Content_Types].xml": "", "xl/workbook.xml": ""}), "Save the sheet as CSV"),
        ('{"latitude": 50.8, "longitude": 4.3, "hourly": {"time": []}}', "names grid cells"),
        ("a,b,c\n1,2,3\n", "is not a punctuality, network, "),
        (random.Random(0).randbytes(5000), "is not a punctuality, network, "),
        (TEXT + "x" * (limits.LINE_BYTES + 1), "line 302 is longer than the limit of 1 MB"),
        ("x" * 3 * limits.LINE_BYTES, "line 1 is longer than the limit of 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_bad_file_is_refused_with_its_cause(folder, content, cause):
    outcome = take(folder, "a.csv", content)
    assert outcome.failed
    assert "a.csv" in str(outcome)
    assert cause in str(outcome)
    assert not (folder.root / "raw").exists()


def test_a_file_past_the_size_limit_is_not_read(folder, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "limit of 2,000 MB" in str(ingest(folder, [tmp_path / "big.csv"])[0])


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: archive(a=content, b=content)])
def test_a_file_that_expands_without_end_is_refused(folder, monkeypatch, pack):
    content = pack(TEXT.encode() + bytes(5 * limits.MB))
    monkeypatch.setattr(limits, "EXPANSION_FROM_BYTES", limits.MB)
    assert "100 times its size" in str(take(folder, "a", content))
    monkeypatch.setattr(limits, "FILE_BYTES", limits.MB)
    assert "expands to more than the limit of 1 MB" in str(take(folder, "a", content))


@pytest.mark.parametrize("bad_row", ["x\n", "x" + "," * 18 + "\n"])
def test_reading_stops_at_the_most_bad_rows(folder, monkeypatch, bad_row):
    monkeypatch.setattr(limits, "BAD_ROWS", 5)
    assert "more than 5 " in str(take(folder, "a.csv", TEXT + bad_row * 6))


@pytest.mark.parametrize("rows", [monthly(trains=10), points(), sections()], ids=["events", "points", "sections"])
def test_whatever_is_done_to_a_file_it_is_kept_or_refused(folder, rows):
    rng = random.Random(1)
    pieces = [
        b'"',
        b"\n",
        b"\r",
        b",",
        b"\0",
        b"\xff",
        b"\xef\xbb\xbf",
        b"[",
        b"{",
        b"1e999",
        b"-",
        b"/",
        b"9" * 30,
        b"",
    ]
    statuses = set()
    for _ in range(60):
        content = bytearray(as_csv(rows).encode())
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(content))
            content[place : place + rng.choice([0, 1, 8])] = rng.choice(pieces)
        statuses.add(take(folder, "a.csv", bytes(content), replace=True).status)
    assert statuses >= {Status.KEPT, Status.REFUSED}


def test_the_shortcut_for_times_agrees_with_the_long_way():
    rng = random.Random(0)
    spellings = [f"{rng.randrange(30)}:{rng.randrange(70):02}:{rng.randrange(70):02}" for _ in range(500)]
    spellings += ["".join(rng.choices("0159::: é", k=rng.randrange(10))) for _ in range(5000)]

    def slowly(text):
        try:
            return read_time(text) if re.fullmatch(r"\d\d?:\d\d:\d\d", text) else None
        except BadValueError:
            return None

    assert usual_times(pa.array(spellings)).to_pylist() == list(map(slowly, spellings))
    for start, stop in ((0, 0), (3, 4), (490, 520)):
        assert usual_times(pa.array(spellings)[start:stop]).to_pylist() == list(map(slowly, spellings[start:stop]))
