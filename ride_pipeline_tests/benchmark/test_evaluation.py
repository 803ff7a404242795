import json
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from ride_pipeline.benchmark.evaluation import evaluate
from ride_pipeline.benchmark.predictions import COLUMNS, KEYS
from ride_pipeline.benchmark.submission import read_predictions
from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.reader import BuiltTier

SLOTS = COLUMNS["delay"]
ERROR = 1234.5  # large, so that separators of thousands come into play


@pytest.fixture(scope="module")
def truth(built):
    return BuiltTier(built, "small").eval_table().to_pandas(date_as_object=False)


@pytest.fixture
def table(truth):
    """Predictions that are all off by ERROR, in no order."""
    return pd.concat([truth[list(KEYS)], truth[SLOTS] + ERROR], axis=1).sample(frac=1, random_state=0)


def spelled(table, spell):
    return table.assign(**{slot: table[slot].map(spell, na_action="ignore") for slot in SLOTS})


def dated(table, day, moment):
    return table.assign(service_date=table.service_date.dt.strftime(day), ts=table.ts.dt.strftime(moment))


def as_serial(column):
    return (column - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


FORMS = {
    "as it is": lambda t: t,
    "the authors' types": lambda t: dated(t, "%d%b%Y", "%F %T").astype({"ts": "datetime64[ns]", SLOTS[0]: "float32"}),
    "numbers for trains": lambda t: t.astype({"train_id": float}),
    "categories": lambda t: t.astype({"train_id": "category", "ts": "category"}),
    "keys in the index": lambda t: t.set_index(list(KEYS)),
    "other columns and order": lambda t: t.assign(note="x").iloc[:, ::-1].rename(columns=str.upper),
    "anything past a journey's end": lambda t: t.fillna(np.inf),
    "day first": lambda t: dated(t, "%d/%m/%Y", "%d/%m/%Y %H:%M:%S"),
    "month first": lambda t: dated(t, "%m/%d/%y", "%m/%d/%Y %I:%M:%S %p"),
    "a spreadsheet's days": lambda t: t.assign(ts=as_serial(t.ts), service_date=as_serial(t.service_date)),
    "seconds since 1970": lambda t: t.assign(ts=t.ts.astype("datetime64[ns]").astype("int64")),
    "Brussels time": lambda t: t.assign(ts=t.ts.dt.tz_localize("Europe/Brussels")),
    "converted to UTC": lambda t: t.assign(ts=t.ts.dt.tz_localize("Europe/Brussels").dt.tz_convert("UTC")),
    "labelled UTC": lambda t: t.assign(ts=t.ts.dt.tz_localize("UTC")),
    "thousands": lambda t: spelled(t, "{:,.2f}".format),
    "thousands, in Belgium": lambda t: spelled(t, lambda x: f"{x:_.1f}".replace(".", ",").replace("_", ".")),
    "three decimals": lambda t: spelled(t, lambda x: f"{x:.3f}".replace(".", ",")),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_scores_the_same_in_memory_as_parquet_and_as_csv(built, table, tmp_path, form):
    given = FORMS[form](table)
    given.to_parquet(tmp_path / "p.parquet")
    given.to_csv(tmp_path / "p.csv")
    for source in (given, tmp_path / "p.parquet", tmp_path / "p.csv"):
        found = evaluate(built, "small", source)
        assert (found.mae, found.rmse, found.interval) == (ERROR, ERROR, None)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("p.csv", {"sep": ";", "decimal": ",", "encoding": "utf-8-sig", "lineterminator": "\r\n"}),
        ("p.txt", {"sep": "\t", "encoding": "utf-16", "na_rep": "#N/A"}),
        ("p.csv.gz", {"quoting": 1}),
    ],
)
def test_the_command_takes_files_as_spreadsheets_save_them(built, table, tmp_path, ride, name, options):
    table.to_csv(tmp_path / name, index=False, **options)
    found = json.loads(ride(built, "evaluate", tmp_path / name, "--tier", "small", "--json").stdout)
    assert (found["mae"], found["caveats"]) == (ERROR, ["made-up data"])


def test_whole_thousands_are_read_only_when_the_file_shows_what_they_are(built, table, tmp_path):
    table[SLOTS] -= 234.5
    spelled(table, "{:,.0f}".format).to_csv(tmp_path / "p.csv")
    with pytest.raises(RideError, match=r"p.csv, line \d+: .* may be a fraction or thousands"):
        evaluate(built, "small", tmp_path / "p.csv")
    shown = spelled(table, lambda x: f"{x:_.0f}".replace("_", "."))
    shown.iloc[0, 3] += ",00"
    assert evaluate(built, "small", shown).mae == 1000


def test_a_row_of_totals_is_left_out_and_brackets_are_a_minus(built, table, tmp_path):
    table[SLOTS] -= 2 * ERROR
    text = spelled(table, lambda x: f"({-x})" if x < 0 else x).to_csv(index=False)
    (tmp_path / "p.csv").write_text(f"{text}Total,,{',1' * 15}\n")
    assert evaluate(built, "small", tmp_path / "p.csv").rmse == ERROR


def test_an_interval_is_scored(built, table, tmp_path, ride):
    table[COLUMNS["low"]], table[COLUMNS["high"]] = table[SLOTS] - 2000, table[SLOTS]
    found = evaluate(built, "small", pa.table(table)).interval
    assert (found.coverage, found.width) == (1, 2000)
    table.to_parquet(tmp_path / "p.parquet")
    assert "pinball" in ride(built, "evaluate", tmp_path / "p.parquet", "--tier", "small").stdout


def test_missing_doubled_and_extra_keys_are_counted_and_named(built, table):
    def key(row):
        return f"train {row.train_id} of {row.service_date:%F} at {row.ts}"

    extra = table.iloc[[5, 6, 7]].assign(train_id="99999")
    with pytest.raises(RideError) as refusal:
        evaluate(built, "small", pd.concat([table.iloc[1:], table.iloc[[2]], extra]))
    for count, kind, row in ((1, "missing", table.iloc[0]), (1, "doubled", table.iloc[2]), (3, "extra", extra.iloc[0])):
        assert f"{count} {kind}, such as {key(row)}" in str(refusal.value)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (
            lambda t: t.assign(future_delay_2=np.nan),
            r"no usable value for \d+ of the targets, such as future_delay_2 of",
        ),
        (lambda t: t.assign(future_delay_2=1e300), "no usable value"),
        (lambda t: t.assign(future_delay_2="soon"), r"(line 2|row 1): future_delay_2 'soon' is not a number"),
        (lambda t: t.assign(ts=t.ts.mask(t.index == t.index[3])), r"(line 5|row 4): ts is empty"),
        (lambda t: t.drop(columns="future_delay_7"), "lacks the column future_delay_7"),
        (lambda t: t.drop(columns="service_date"), "lacks the column SERVICE_DATE"),
        (lambda t: t.iloc[:0], "no rows"),
        (lambda t: dated(t, "%d/%m/%Y", "%d/%m/%Y %H:%M"), "lost their seconds"),
        (lambda t: t.assign(**dict.fromkeys(COLUMNS["low"], 0)), "lacks the column future_high_1, and 14 more"),
        (lambda t: t.assign(**dict.fromkeys(COLUMNS["low"], 1), **dict.fromkeys(COLUMNS["high"], 0)), "low end is"),
    ],
)
@pytest.mark.parametrize("save", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_a_faulty_file_is_refused_with_its_name_and_the_cause(built, table, tmp_path, spoil, cause, save):
    save(spoil(table), tmp_path / "mine")
    with pytest.raises(RideError, match=f"(?s)mine.*{cause}") as refusal:
        evaluate(built, "small", tmp_path / "mine")
    assert len(str(refusal.value).splitlines()) <= 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"a,b\n1,2\n", "not a table of predictions"), (b"PAR1 cut", "Parquet"), (b"\x80\x04.", "pickle")],
)
def test_another_kind_of_file_is_refused(built, tmp_path, content, cause):
    (tmp_path / "mine").write_bytes(content)
    with pytest.raises(RideError, match=f"mine.*{cause}"):
        evaluate(built, "small", tmp_path / "mine")


def test_another_railways_train_ids_are_any_text_and_its_times_are_in_its_zone():
    saved = {
        "ic 5/a": "ic 5/a",
        "IC 5/A": "IC 5/A",
        "Έβρος": "Έβρος",
        "0042": "42",
        "007": "007",
        "7": "7",
        "-x": "'-x",
    }
    keys = {"ts": pd.Timestamp("2025-07-01 09:00:01"), "service_date": pd.Timestamp("2025-07-01")}
    expected = pd.DataFrame({"train_id": list(saved), **keys})
    given = expected.assign(train_id=list(saved.values()), ts="2025-07-01T06:00:01Z", future_delay_1=0)
    found = read_predictions(given, expected, ZoneInfo("Europe/Athens"))
    assert (list(found.train_id), set(found.ts)) == (list(saved), {keys["ts"]})
