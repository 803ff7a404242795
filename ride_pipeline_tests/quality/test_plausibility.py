"""The warnings that depend on the folder: a day's traffic against its weekday's, and where points lie."""

from datetime import date, timedelta

import pyarrow as pa
import pytest

from ride_pipeline.quality.audit import audit
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import TABLES
from ride_pipeline.store.tables.network import OP_NODES
from ride_pipeline.store.tables.silver import JOURNEYS


def traffic(first, last, weekend=30, **changed):
    """Trains per day of 2025, from "03-01" to "03-31": 100 on a working day, but for days changed like `d0312=20`."""
    first, last = (date.fromisoformat(f"2025-{day}") for day in (first, last))
    days = [first + timedelta(offset) for offset in range((last - first).days + 1)]
    return {day: changed.get(f"d{day:%m%d}", weekend if day.weekday() > 4 else 100) for day in days}


def journeys(db, trains):
    db.register("counts", pa.table({"service_date": list(trains), "trains": list(trains.values())}))
    return sql.padded(JOURNEYS, "select service_date, unnest(range(trains))::varchar as train_id from counts")


def connect(folder):
    db = sql.connect(folder)
    for table in TABLES:
        sql.expose(db, folder, table, [])
    return db


def quiet_days(folder, march, *other_months):
    with connect(folder) as db:
        for trains in other_months:
            path = folder.file(JOURNEYS, f"{min(trains):%Y-%m}")
            path.parent.mkdir(parents=True, exist_ok=True)
            db.sql(journeys(db, trains)).write_parquet(str(path))
        sql.define(db, JOURNEYS, journeys(db, march))
        (verdict,) = [verdict for verdict in audit(db, JOURNEYS, folder) if "weekday" in verdict.description]
    assert not verdict.blocking
    assert verdict.passed == (not verdict.failing_rows)
    return {row["service_date"][5:]: (int(row["trains"]), float(row["usual_trains"])) for row in verdict.failing_rows}


FEBRUARY = traffic("02-01", "02-28")


@pytest.mark.parametrize(
    ("march", "other_months", "expected"),
    [
        (traffic("03-01", "03-31"), [], {}),  # weekends are quiet every week
        (traffic("03-01", "03-31", weekend=0), [], {}),
        (traffic("03-01", "03-31", d0312=49, d0313=50), [], {"03-12": (49, 100)}),
        (traffic("03-01", "03-31", d0312=0, d0319=10), [], {"03-12": (0, 100), "03-19": (10, 100)}),
        (traffic("03-01", "03-31", d0309=10), [], {"03-09": (10, 30)}),
        (traffic("03-01", "03-04", d0304=20), [], {}),  # there is no other Tuesday to compare with
        (traffic("03-01", "03-04", d0304=20), [FEBRUARY], {"03-04": (20, 100)}),
        (traffic("03-02", "03-04"), [FEBRUARY], {"03-01": (0, 30)}),
        (traffic("03-20", "03-31"), [traffic("02-01", "02-10")], {}),  # what was never loaded is no strike
        (traffic("03-31", "03-31", d0331=5), [traffic("04-01", "04-30")], {"03-31": (5, 100)}),
        (traffic("03-01", "03-04"), [traffic("03-01", "03-31", weekend=900)], {}),  # the draft replaces this
    ],
)
def test_a_day_with_under_half_of_its_weekdays_trains_warns(tmp_path, march, other_months, expected):
    assert quiet_days(DataFolder(tmp_path), march, *other_months) == expected


def test_a_damaged_month_nearby_is_left_out(tmp_path):
    folder = DataFolder(tmp_path)
    folder.file(JOURNEYS, "2025-01").parent.mkdir(parents=True)
    folder.file(JOURNEYS, "2025-01").write_bytes(b"damaged")
    assert quiet_days(folder, traffic("03-04", "03-04", d0304=20), FEBRUARY).keys() >= {"03-04"}


@pytest.mark.parametrize(("settings", "warnings"), [("", 2), ('[railway]\ntimezone = "Europe/Dublin"', 0)])
def test_only_a_belgian_railways_points_must_lie_in_belgium(tmp_path, settings, warnings):
    (tmp_path / "ride.toml").write_text(settings)
    with connect(folder := DataFolder(tmp_path)) as db:
        sql.define(
            db, OP_NODES, sql.padded(OP_NODES, "select 1 as op_id, 53.3 as lat, -6.2 as lon, true as is_current")
        )
        assert [one.blocking for one in audit(db, OP_NODES, folder) if not one.passed] == [False] * warnings
