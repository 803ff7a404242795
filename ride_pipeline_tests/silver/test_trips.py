"""The analysts' tables, on trains that the benchmark's cleaning drops or misreads."""

import random
from datetime import UTC, datetime, timedelta
from itertools import chain
from zoneinfo import ZoneInfo

import pytest

from ride_pipeline.pipeline.staleness import Staleness, State
from ride_pipeline.quality.audit import audit
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.silver.visits import clock_changes
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import OP_NODES
from ride_pipeline.store.tables.trips import LINK_DAYS, STOP_VISITS, TRIPS
from ride_pipeline_tests import toy_railway as toy
from ride_pipeline_tests.building import build, rows

HOUR, DAY = 3600, 86400
POINTS = toy.POINTS | {220: ("ZUID", 4.08, 50.5), 215: ("CENTRAAL", 4.10, 50.5), 7: ("HAREN", 4.12, 50.5)}
SECTIONS = toy.SECTIONS | {"74": ("10", [4, 220, 215, 7])}
RELATIONS = {"L B1-1": "S", "L A3": "S", "L L2": "S", "L G": "S", "S1-2": "S", "S32": "S", "L 15": "L", "L": "L"}
RELATIONS |= {"L BRUGGE": "L", "IC 01": "IC", "SKI": "SKI", None: None}


def train(train_id, *calls, codes=None, **options):
    """A call is (point, planned arrival, planned departure, delay on arrival, delay on departure), in seconds."""

    def observed(planned, delay):
        return None if delay is None else planned + delay

    calls = [(op_id, arr, dep, observed(arr, late), observed(dep, later)) for op_id, arr, dep, late, later in calls]
    found = toy.journey(train_id, *calls, names={op_id: point[0] for op_id, point in POINTS.items()}, **options)
    return [row | {"activity_code": code} for row, code in zip(found, codes or [None] * len(found), strict=True)]


def late(train_id, delays, points=(1, 2, 3, 4), **options):
    """A train that stops for a minute every five, with a delay for each departure and arrival."""
    sides = [None, *delays, None]
    planned = [None, *(300 * (n // 2) + 60 * (n % 2) for n in range(1, len(sides) - 1)), None]
    calls = [(op_id, *planned[2 * n : 2 * n + 2], *sides[2 * n : 2 * n + 2]) for n, op_id in enumerate(points)]
    return train(train_id, *calls, **options)


def with_a_repeat(found):
    return [*found[:2], found[1], *found[2:]]


STANDS = ((1, None, 0, None, 0), (2, 300, 300, 0, 400), (3, 600, 600, 400, 400), (4, 900, None, 400, None))
TRAINS = {
    "five hours late": late(1, [5 * HOUR] * 6),
    "turns back": late(2, [10, 10, 10, 10, 10, 900], points=(1, 2, 3, 2)),
    "a repeated row": with_a_repeat(late(3, [10] * 6)),
    "listed twice": late(4, [20] * 6),
    "one side cancelled": train(5, (1, None, 0, None, 20), (2, 300, 360, 30, None)),
    "a hole": late(6, [0, 10, None, None, None, 100]),
    "no end": late(7, [0, 10, 20, 30, 40, None]),
    "a day early": late(8, [10, 20 - DAY, 30, 40, 50, 60]),
    "all a day late": late(9, [DAY] * 6),
    "back in time": late(10, [10, 20, 30, 3 * HOUR, 50, 60]),
    "a little back in time": late(11, [10, 20, 30, 600, 50, 60]),
    "coded": train(12, *STANDS, codes=[None, "=", "P", None]),
    "not coded": train(13, *STANDS),
    "coded against the times": train(14, *STANDS, codes=[None, "D", ">", None]),
    "through Brussels": late(15, [480, 480, 300, 300, 200, 120], points=(4, 220, 215, 7)),
    "through Brussels backwards": late(16, [0, 359, 400, 400, 400, 400], points=(7, 215, 220, 4)),
    "from Brussels": late(17, [0, 360, 100, 100], points=(220, 215, 7)),
    "off the network": late(18, [0, 70], points=(1, 6)),
    "no times": train(19, (1, None, None, None, None)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("trips") / "data")
    toy.ingest_network(folder, POINTS, SECTIONS)
    related = [
        row | {"train_relation": relation} for n, relation in enumerate(RELATIONS) for row in late(100 + n, [0] * 6)
    ]
    times = {
        200: (3, 5, 55),
        201: (3, 8, 54),
        202: (3, 8, 55),
        203: (7, 18, 0),
        204: (8, 8, 0),
    }  # the 8th is a Saturday
    timed = [row for n, when in times.items() for row in late(n, [0, 0], (1, 2), noon=datetime(2025, 3, *when))]
    toy.ingest_trains(folder, [*chain(*TRAINS.values()), *related, *timed, *TRAINS["listed twice"]])
    daily = toy.journey(
        300, (1, None, 0, None, 0), (9, 100, 160, 110, 200), (3, 300, 360, 340, 400), (8, 600, None, 700, None),
        noon=datetime(2025, 3, 11, 12), names={8: "NEW END", 9: "NEW HALT"},
    )  # fmt: skip
    toy.ingest_trains(folder, daily[::-1], daily=True)
    by_the_clock = late(400, [HOUR + 300] * 4, (1, 2, 3), noon=datetime(2025, 3, 30, 1, 57))
    toy.ingest_trains(folder, [row | {"stated": [HOUR + 300] * 2} for row in by_the_clock])
    build(folder)
    return folder


@pytest.fixture(scope="module")
def db(folder):
    with sql.connect(folder) as db:
        for table in (*MONTH_STEP.tables, OP_NODES):
            sql.expose(db, folder, table)
        yield db


def trip(db, name, columns):
    (found,) = db.sql(f"select {columns} from silver.trips where train_id = '{TRAINS[name][0]['train_id']}'").fetchall()
    return found


def visits(db, name, column):
    query = f"select {column} from silver.stop_visits where train_id = '{TRAINS[name][0]['train_id']}'"
    return [value for (value,) in db.sql(query).fetchall()]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("five hours late", (4, 4, 5 * HOUR, False, False)),
        ("turns back", (4, 2, 900, False, True)),
        ("a repeated row", (4, 4, 10, True, True)),
        ("listed twice", (4, 4, 20, True, False)),
        ("one side cancelled", (2, 2, 30, True, False)),
        ("no end", (4, 4, None, None, False)),
        ("all a day late", (4, 4, None, None, False)),
        ("no times", (1, 1, None, None, False)),
    ],
)
def test_every_train_is_kept(db, name, expected):
    assert trip(db, name, "visits, destination_op_id, final_delay_sec, on_time, in_benchmark") == expected
    assert visits(db, name, "stop_seq") == list(range(1, expected[0] + 1))


@pytest.mark.parametrize(
    ("name", "arrivals"),
    [
        ("a day early", [None, None, 40, 60]),
        ("back in time", [None, 20, None, 60]),
        ("a little back in time", [None, 20, 600, 60]),
        ("all a day late", [None] * 4),
    ],
)
def test_a_time_that_cannot_be_right_is_null(db, name, arrivals):
    assert visits(db, name, "arrival_delay_sec") == arrivals
    assert visits(db, name, "observed_arrival is null") == [delay is None for delay in arrivals]


def test_the_code_tells_a_stop_from_a_run_through_and_else_the_times_do(db):
    assert visits(db, "coded", "is_stop") == visits(db, "not coded", "is_stop") == [True, True, False, True]
    assert visits(db, "coded against the times", "is_stop") == [True, False, True, True]
    assert visits(db, "coded", "on_time") == [None, True, None, False]


def test_delay_is_gained_where_it_is_gained(db):
    gains = "(previous_op_id, running_gain_sec, standing_gain_sec)"
    assert visits(db, "coded", gains) == [(None, None, None), (1, 0, 400), (2, 0, 0), (3, 0, None)]
    assert visits(db, "a hole", gains) == [(None, None, None), (1, 10, None), (None, None, None), (2, 90, None)]
    assert trip(db, "through Brussels", "running_gain_sec, standing_gain_sec") == (-80, -280)
    assert db.sql(
        "select service_date::text, trains, delay_gained_sec from silver.link_days where link_id is null"
    ).fetchall() == [
        ("2025-03-03", 1, 70),
        ("2025-03-11", 3, 70),
    ]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("through Brussels", (220, 480, False, True)),
        ("through Brussels backwards", (215, 359, True, False)),
        ("from Brussels", (215, 360, False, True)),
        ("turns back", (2, 900, False, False)),
    ],
)
def test_punctuality_is_measured_on_reaching_brussels_or_else_the_destination(db, name, expected):
    assert trip(db, name, "measured_op_id, measured_delay_sec, on_time, on_time_at_destination") == expected


def test_s_trains_are_s_trains_under_either_name(db):
    assert dict(db.sql("select distinct relation, category from silver.trips").fetchall()) == RELATIONS


def test_the_peaks_are_on_weekdays_by_the_planned_arrival(db):
    found = db.sql("select hour, peak from silver.trips where train_id like '20_' order by train_id").fetchall()
    assert found == [(6, "morning"), (8, "morning"), (9, "off-peak"), (18, "evening"), (8, "off-peak")]


def test_a_daily_row_at_an_unknown_point_keeps_its_name_and_its_place(db):
    found = db.sql("select op_id, op_name, provisional from silver.stop_visits where train_id = '300'").fetchall()
    assert found == [(1, "AMEL", True), (None, "NEW HALT", True), (3, "CINEY", True), (None, "NEW END", True)]
    ends = "select destination, final_delay_sec from silver.trips where train_id = '300'"
    assert db.sql(ends).fetchall() == [("NEW END", 100)]


def test_halts_that_nobody_knows_each_have_their_own_punctuality(folder):
    found = rows(folder, "select op_name, arrivals from punctuality_by_station where op_id is null")
    assert found == [("NEW END", 1), ("NEW HALT", 1)]


def test_a_plan_in_the_skipped_hour_is_not_an_hour_late_for_delays_stated_by_the_clock(folder):
    assert rows(folder, "select max_delay_sec, running_gain_sec from trips where train_id = '400'") == [(300, 0)]


def test_coverage_names_the_missing_and_provisional_days(folder):
    days = dict(rows(folder, "select status, list(day(service_date) order by service_date) from coverage group by all"))
    assert days == {"final": [3, 7, 8, 30], "missing": [4, 5, 6, 9, 10, *range(12, 30)], "provisional": [11]}


@pytest.mark.parametrize(
    ("table", "spoilt", "failure"),
    [
        (TRIPS, "* from published where train_id <> '1'", "has its trip"),
        (TRIPS, "* replace (true as in_benchmark) from published", "in_benchmark marks"),
        (TRIPS, "* replace (0 as standing_gain_sec) from published", "final less the initial"),
        (TRIPS, "* replace (visits + 1 as visits) from published", "without a gap"),
        (STOP_VISITS, "* replace (arrival_delay_sec + 1 as arrival_delay_sec) from published", "observed less"),
        (STOP_VISITS, "* replace (op_id + 1000 as op_id) from published", "silver.op_nodes"),
        (LINK_DAYS, "* from published where link_id is not null", "gained running"),
    ],
)
def test_the_checks_find_a_spoilt_table(folder, db, table, spoilt, failure):
    sql.define(db, table, f"with published as ({sql.published(folder, table)}) select {spoilt}")
    try:
        assert any(failure in verdict.description for verdict in audit(db, table, folder) if not verdict.passed)
    finally:
        sql.expose(db, folder, table)


def test_another_threshold_is_built_again_and_changes_the_figures(tmp_path):
    folder = DataFolder(tmp_path / "data")
    toy.ingest_network(folder)
    toy.ingest_trains(folder, late(1, [200] * 6))
    build(folder)
    assert rows(folder, "select on_time from punctuality_by_day") == [(1,)]
    folder.settings_file.write_text("[railway]\non_time_sec = 180\n")
    folder = DataFolder(folder.root)
    assert Staleness(folder).state(MONTH_STEP, "2025-03") == State.STALE
    build(folder)
    assert rows(folder, "select on_time from punctuality_by_day") == [(0,)]


def test_clock_changes_are_found_in_any_zone():
    def changes(zone, month):
        return [tuple(map(str, row.values())) for row in clock_changes(ZoneInfo(zone), month).to_pylist()]

    assert changes("Europe/Dublin", "2025-10") == [("2025-10-26 01:00:00", "2025-10-26 02:00:00", "-3600")]
    assert changes("Australia/Lord_Howe", "2025-10") == [("2025-10-05 02:00:00", "2025-10-05 02:30:00", "1800")]
    assert changes("America/New_York", "2025-10") == [("2025-11-02 01:00:00", "2025-11-02 02:00:00", "-3600")]
    assert changes("Asia/Tokyo", "2025-03") == []


@pytest.mark.parametrize("stated", ["truly", "by the clock", "not at all"])
def test_a_delay_is_the_time_that_passed_on_the_nights_when_clocks_change(tmp_path, stated):
    """Only the file's own delays can tell a train an hour late in the repeated hour from one on time."""
    generator, zone, expected, written = random.Random(1), ZoneInfo("Europe/Brussels"), {}, []
    for change in (datetime(2024, 10, 27, 1, tzinfo=UTC), datetime(2025, 3, 30, 1, tzinfo=UTC)):
        for _ in range(80):
            start = change + timedelta(minutes=generator.randrange(-150, 90))
            delay = generator.randrange(-60, 3 * HOUR if stated == "truly" else 1800)
            delays = sorted(delay + generator.randrange(120) for _ in range(6))
            expected[str(len(expected))] = delays
            for row in late(len(expected) - 1, delays, noon=start):
                true = [
                    row[f"planned_{s}_ts"] and row[f"observed_{s}_ts"] - row[f"planned_{s}_ts"] for s in ("arr", "dep")
                ]
                row |= {
                    key: time.astimezone(zone).replace(tzinfo=None)
                    for key, time in row.items()
                    if key.endswith("_ts") and time
                }
                clock = [
                    row[f"planned_{s}_ts"] and row[f"observed_{s}_ts"] - row[f"planned_{s}_ts"] for s in ("arr", "dep")
                ]
                if stated != "not at all":
                    row["stated"] = [
                        None if gap is None else int(gap.total_seconds())
                        for gap in (true if stated == "truly" else clock)
                    ]
                written.append(row | {"service_date": change.date() - timedelta(days=1)})
    folder = DataFolder(tmp_path / "data")
    toy.ingest_network(folder)
    toy.ingest_trains(folder, written)
    build(folder)
    found = rows(
        folder,
        "select train_id, flatten(list([arrival_delay_sec, departure_delay_sec] order by stop_seq))[2:7] "
        "from stop_visits group by all",
    )
    assert dict(found) == expected
