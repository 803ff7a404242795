"""Reading silver's events, however they are stored."""

from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow.parquet as pq
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.journeys import NEVER
from ride_pipeline.gold.profile import RailwayProfile
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline_tests.building import rows

DAYS = date(2025, 3, 30), date(2025, 4, 1)
EXPECTED = """
    select op_id, strpos('ADP', event_type) - 1, coalesce(arr_line_id, ''), coalesce(dep_line_id, ''),
        epoch(planned_ts), epoch(observed_ts)
    from silver.events
    where service_date between '2025-03-30' and '2025-04-01'
    order by month(service_date), train_id, service_date, event_seq
"""


def events_of(history):
    found = history.as_run(*DAYS)
    columns = found.op_id, found.event_type, found.arr_line, found.dep_line, found.planned, found.observed
    return list(zip(*columns, strict=True))


@pytest.mark.parametrize("statistics", [True, False])
def test_events_are_found_in_any_order_and_any_row_groups(own_built, statistics):
    history, expected = History(own_built, NEVER, RailwayProfile()), rows(own_built, EXPECTED)
    assert events_of(history) == expected
    events = pq.read_table(path := own_built.file(EVENTS, "2025-03"))
    shuffled = events.take(np.random.default_rng(0).permutation(len(events))).sort_by("service_date")
    pq.write_table(shuffled, path, row_group_size=100, write_statistics=statistics)
    assert events_of(history) == expected


def test_a_users_own_journey_takes_the_place_of_silvers_and_of_all_its_events(built):
    history = History(built, NEVER, RailwayProfile())
    journeys, events = (pq.read_table(built.file(table, "2025-04")) for table in (JOURNEYS, EVENTS))
    own = journeys[:1].to_pylist()[0]
    own |= {"events_count": 2, "deduced_paths": own["deduced_paths"][:1]}
    shorter = {JOURNEYS: journeys.from_pylist([own], journeys.schema), EVENTS: events[:2]}
    expected = rows(built, EXPECTED.replace("order by", f"""
        and not (service_date = '{own["service_date"]}' and train_id = '{own["train_id"]}' and event_seq > 2) order by
    """))  # fmt: skip
    assert events_of(replace(history, replaced=shorter)) == expected != events_of(history)


def test_a_damaged_month_is_named(own_built):
    own_built.file(EVENTS, "2025-04").write_bytes(b"PAR1")
    with pytest.raises(RideError, match=r"2025-04\.parquet cannot be read"):
        events_of(History(own_built, NEVER, RailwayProfile()))
