import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.sources.passenger_counts import read_passenger_counts

HEADER = "service_date,train_id,op_name,alighting,boarding,load\n"
ROWS = "2025-03-13,1712,LIÈGE,12,140,1203\n2025-03-14,11,GENT,0,7,62\n"


def read(tmp_path, content):
    (path := tmp_path / "counts.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    counts, set_aside = read_passenger_counts(path)
    return counts.astype({"service_date": str}).to_numpy().tolist(), [row.cause for row in set_aside]


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROWS,
        (HEADER + ROWS + ROWS).encode("utf-16"),
        "Counts\n\nDate,Train number,Station name,Passengers alighting,Boardings,Train load\n" + ROWS,
        "Date;Train;Gare;Descentes;Montées;Charge\r\n13/03/2025;1712,0;Liège;12;140;1.203\r\n"
        "14/03/2025;11; Gent ;0;7;62\r\n;;;;;\r\n".encode("cp1252"),
    ],
    ids=["clean", "utf-16 and doubled", "labels under a title", "French spreadsheet"],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    wanted = [["2025-03-13", "1712", "LIÈGE", 12, 140, 1203], ["2025-03-14", "11", "GENT", 0, 7, 62]]
    assert read(tmp_path, content) == (wanted, [])


def test_one_count_is_enough_and_a_bad_row_is_set_aside(tmp_path):
    content = "service_date,train_id,op_id,load\n2025-03-13,1,215,80\n2025-03-13,2,215,-3\n"
    assert read(tmp_path, content) == ([["2025-03-13", "1", 215, 80]], ["load '-3' is not a whole number"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + ROWS + "2025-03-14,11,Gent,0,8,62\n", "lines 3 and 4 give different counts"),
        ("service_date,train_id,op_id\n2025-03-13,1,215\n", "needs one of the columns alighting, boarding, load"),
        (HEADER + "03/04/2025,11,GENT,0,7,62\n", "Save the dates like 2025-03-31"),
    ],
    ids=["two counts", "no count", "ambiguous date"],
)
def test_what_would_take_a_guess_is_refused(tmp_path, content, message):
    with pytest.raises(RideError, match=message):
        read(tmp_path, content)
