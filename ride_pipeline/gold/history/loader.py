"""The one loader of past traffic: silver, read as `Journeys`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ride_pipeline.gold.arrays import DAY, Dates, Ids, Indices, Mask, Times, day_of, offsets, seconds
from ride_pipeline.gold.history.events import read_events
from ride_pipeline.gold.journeys import ARRIVAL, BENCHMARK, NEVER, STOP, UNKNOWN, Journeys, Scope
from ride_pipeline.gold.network import by_link_id
from ride_pipeline.gold.profile import RailwayProfile
from ride_pipeline.runtime.clock import months_between
from ride_pipeline.store import sql
from ride_pipeline.store.files import file_version
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.tables.network import NODE_LINKS
from ride_pipeline.store.tables.silver import JOURNEYS
from ride_pipeline.store.tables.trips import TRIPS

_REACH_SEC = DAY // 2  # how far before and after a snapshot `around` has all trains
_DAY_COLUMNS = ["service_date", "provisional"]


@dataclass(frozen=True)
class History:
    """Silver as it was known at `until`, for a model that looks beyond the active trains.

    `until` is the last snapshot at hand. For an earlier one, an `EventIndex` leaves out what came after it.
    """

    folder: DataFolder
    until: int
    profile: RailwayProfile
    provisional: bool = False  # whether rows from daily files count
    replaced: dict[Table, pa.Table] = field(default_factory=dict)  # a user's own events, and journeys with `category`
    scope: Scope = BENCHMARK
    hindsight: bool = False  # only for the models of the first release, which learned from later trains and lines

    def journeys(
        self, first_day: date, last_day: date, *, trains: Sequence[str] | None = None, routes: bool = True
    ) -> Journeys:
        """Load these service days without later trains, later stops, or the lines that trains have yet to take.

        A month of the whole country takes about 200 MB.
        """
        found = self.as_run(first_day, last_day, trains=trains, routes=routes)
        if self.hindsight or not (found.observed == NEVER).any():
            return found
        return _without_later_lines(found.known_at(self.until))

    def as_run(
        self, first_day: date, last_day: date, *, trains: Sequence[str] | None = None, routes: bool = True
    ) -> Journeys:
        """Load whole journeys as they were really run, to make snapshots of. Only their later times are hidden."""
        with self.tables(first_day, last_day) as db:
            found = read_journeys(db, self, first_day, last_day, trains, routes)
        return replace(found, scope=self.scope).as_of(self.until)

    def service_days(self, first_day: date, last_day: date) -> Dates:
        """The days of a period that have traffic, ascending."""
        files = [self.folder.file(JOURNEYS, month) for month in months_between(first_day, last_day)]
        parts = [_distinct_days(file, version) for file in files if (version := file_version(file))]
        parts += [self.replaced[JOURNEYS].select(_DAY_COLUMNS)] if self.replaced else []
        days = [np.zeros(0, "datetime64[D]")]
        days += [part["service_date"].to_numpy()[self.provisional | ~part["provisional"].to_numpy()] for part in parts]
        found = np.unique(np.concatenate(days))
        return np.asarray(found[(np.datetime64(first_day) <= found) & (found <= np.datetime64(last_day))])

    def latest_days(
        self, first_day: date, last_day: date, count: int, *, working_days: bool = False
    ) -> Iterator[Journeys]:
        """Load a period's last `count` days with traffic, a month at a time, the latest month first."""
        days = self.service_days(first_day, min(last_day, day_of(self.until)))
        days = days[~self.profile.is_weekend(seconds(days))] if working_days else days
        for chosen in reversed(_by_month(days[-count:])):
            month = self.journeys(chosen[0].item(), chosen[-1].item())
            yield month.take(np.flatnonzero(np.isin(month.service_date, chosen))) if working_days else month

    def around(self, times: Times, own: Journeys) -> tuple[Journeys, Indices]:
        """Load all journeys around some ascending times, and give the place of each of `own` among them.

        `own` takes the place of silver's version of a journey, so that a tier outlives a later change to silver.
        """
        # A journey may run on into the day after its service day.
        reach = np.arange((times[0] - _REACH_SEC) // DAY - 1, (times[-1] + _REACH_SEC) // DAY + 1)
        parts = []
        for days in _by_month(np.union1d(reach.astype("datetime64[D]"), own.service_date)):
            of_month = own.take(np.flatnonzero(np.isin(own.service_date, days)))
            both = Journeys.joined([of_month, self.journeys(days[0].item(), days[-1].item())])
            parts.append(both.take(both.keys().to_frame(False).drop_duplicates().sort_values([0, 1]).index.to_numpy()))
        journeys = Journeys.joined(parts)
        return journeys, journeys.keys().get_indexer(own.keys())

    @contextmanager
    def tables(self, first_day: date, last_day: date, only: Table | None = None) -> Iterator[sql.Connection]:
        """Connect to the links and these days' months of journeys. The caller must apply `until` and `provisional`."""
        every = (JOURNEYS,) if self.profile.has_lines else (JOURNEYS, TRIPS)
        with sql.reading(self.folder, NODE_LINKS) as db:
            for table in [only] if only else every:
                select = sql.published(self.folder, table, months_between(first_day, last_day))
                if self.replaced:
                    db.register("own", self.replaced[JOURNEYS])
                    select = f"from ({select}) anti join own using (train_id, service_date) union all by name from own"
                sql.define(db, table, select)
            yield db


@lru_cache(maxsize=256)  # a live forecast asks at every poll
def _distinct_days(journeys: Path, _version: object) -> pa.Table:
    return pq.ParquetFile(journeys).read(_DAY_COLUMNS).group_by(_DAY_COLUMNS, use_threads=False).aggregate([])


def read_journeys(
    db: sql.Connection,
    history: History,
    first_day: date,
    last_day: date,
    trains: Sequence[str] | None = None,
    routes: bool = True,
) -> Journeys:
    """Read some service days, of all trains or of some, in row order. `db` has the tables of `history.tables`.

    Routes take most of the time. Without them, the journeys come by day and then train, and have their `origin`.
    """
    days, profile = {"first_day": first_day, "last_day": last_day}, history.profile
    unread, period = ("origin", "month") if routes else ("deduced_paths", "day")
    trips = "select train_id, service_date, category from silver.trips"
    if profile.categories is None:  # the relation tells, and a folder of the first release has no trips
        trips = "select '' as train_id, null::date as service_date, null::varchar as category limit 0"
    journeys = db.sql(
        f"select * exclude ({unread}) from ({sql.query('gold/journeys.sql')}) "
        f"left join ({trips}) using (train_id, service_date) "
        f"order by date_trunc('{period}', service_date), train_id, service_date",
        params=days | {"provisional": history.provisional, "trains": trains},
    ).to_arrow_table()
    first = offsets(journeys["events_count"].to_numpy())
    events = read_events(history.folder, (first_day, last_day), journeys, first, history.replaced)
    op_id = events["op_id"]
    links = db.sql(f"from {NODE_LINKS.key}").to_arrow_table()
    no_routes = np.zeros(len(op_id) + 1, np.int64), np.zeros(0, np.int32)
    first_step, route = _routes(journeys["deduced_paths"], first, op_id, links) if routes else no_routes
    return Journeys(
        train_id=journeys["train_id"].to_numpy(),
        service_date=journeys["service_date"].to_numpy(),
        relation=categorical(journeys["train_relation"]),
        category_name=categorical(journeys["category"]),
        operator=categorical(journeys["operator"]),
        first=first,
        **events,
        first_step=first_step,
        route=route,
        link_metres=by_link_id(links, "distance_m"),
        profile=profile,
        origin=None if routes else categorical(journeys["origin"]),
    )


def categorical(text: pa.ChunkedArray) -> pd.Categorical:
    """Encode text with sorted categories, so that the codes don't depend on the order of reading."""
    values = pd.Categorical(pc.dictionary_encode(text).to_pandas())
    return values.reorder_categories(values.categories.sort_values())


def _without_later_lines(journeys: Journeys) -> Journeys:
    """Blank the lines and routes that have not been taken. An arrival's line of departure is still to come."""
    if not journeys.profile.has_lines:
        return journeys
    ahead = journeys.observed == NEVER
    not_left = ahead | ((journeys.event_type == ARRIVAL) & np.roll(ahead, -1) & ~journeys.is_last)
    counts = np.diff(journeys.first_step)
    open_ways = np.roll(ahead, -1) & (counts > 0)
    stays = journeys.op_id == journeys.points_around[1]
    first_step = offsets(np.where(open_ways, 1, counts))
    route = np.empty(first_step[-1], np.int32)
    route[first_step[:-1][open_ways]] = np.where(stays, STOP, UNKNOWN)[open_ways]
    route[np.repeat(~open_ways, np.diff(first_step))] = journeys.route[np.repeat(~open_ways, counts)]
    arr_line, dep_line = _blank(journeys.arr_line, ahead), _blank(journeys.dep_line, not_left)
    return replace(journeys, arr_line=arr_line, dep_line=dep_line, first_step=first_step, route=route)


def _blank(lines: pd.Categorical, hidden: Mask) -> pd.Categorical:
    lines = lines.set_categories(lines.categories.astype("str").union([""])).copy()
    lines[hidden] = ""
    return lines


def _by_month(days: Dates) -> list[Dates]:
    months = days.astype("datetime64[M]")
    return [days[months == month] for month in np.unique(months)]


def _routes(deduced_paths: pa.ChunkedArray, first: Indices, op_id: Ids, links: pa.Table) -> tuple[Indices, Ids]:
    """Lay the paths end to end as directed links. Returns `first_step` and `route` of `Journeys`."""
    paths = pc.list_flatten(deduced_paths)
    lengths = pc.list_value_length(paths).fill_null(-1).to_numpy()
    origins = np.delete(np.arange(len(op_id)), first[1:] - 1)  # the events that have a next one
    counts = np.zeros(len(op_id), np.int64)
    counts[origins] = np.maximum(lengths, 1)
    first_step = offsets(counts)
    route = np.full(first_step[-1], UNKNOWN, np.int32)
    route[first_step[origins[lengths == 0]]] = STOP

    link_ids, u, v = pc.list_flatten(paths).to_numpy(), by_link_id(links, "u_node_id"), by_link_id(links, "v_node_id")
    # All paths are walked at once, one link further in each round.
    left, source = lengths, offsets(np.maximum(lengths, 0))[:-1]
    target, at = first_step[origins], op_id[origins]
    while (going := left > 0).any():
        left, source, target, at = left[going], source[going], target[going], at[going]
        link = link_ids[source]
        backwards = u[link] != at
        route[target] = 2 * link + backwards
        left, source, target, at = left - 1, source + 1, target + 1, np.where(backwards, u[link], v[link])
    return first_step, route
