"""Silver, read as `Journeys`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ride_pipeline.gold.arrays import Array, offsets
from ride_pipeline.gold.journeys import NEVER, STOP, UNKNOWN, Journeys
from ride_pipeline.gold.network import by_link_id
from ride_pipeline.runtime.clock import months_between
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.tables.network import NODE_LINKS
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS


@dataclass(frozen=True)
class History:
    """All of silver as it was known at `until`, for a model that looks beyond the active trains.

    `until` is the last snapshot at hand. For an earlier snapshot, the model must itself leave out what came later.
    """

    folder: DataFolder
    until: int
    provisional: bool = False  # whether rows from daily files count
    replaced: dict[Table, pa.Table] = field(default_factory=dict)  # a user's own events and journeys

    def journeys(self, first_day: date, last_day: date) -> Journeys:
        """Those of these service days. A month of the whole country takes about 200 MB."""
        with self.tables(first_day, last_day) as db:
            return read_journeys(db, first_day, last_day, provisional=self.provisional).as_of(self.until)

    @contextmanager
    def tables(self, first_day: date, last_day: date) -> Iterator[sql.Connection]:
        """The links, and these days' months of events and journeys. The caller must apply `until` and `provisional`."""
        with sql.connect(self.folder) as db:
            sql.expose(db, self.folder, NODE_LINKS)
            for table in (EVENTS, JOURNEYS):
                select = sql.published(self.folder, table, months_between(first_day, last_day))
                if self.replaced:
                    db.register(f"own_{table.name}", self.replaced[table])
                    db.register("own", self.replaced[JOURNEYS])
                    select = (
                        f"from ({select}) anti join own using (train_id, service_date) "
                        f"union all by name from own_{table.name}"
                    )
                sql.define(db, table, select)
            yield db


def read_journeys(db: sql.Connection, first_day: date, last_day: date, *, provisional: bool = False) -> Journeys:
    days = {"first_day": first_day, "last_day": last_day}
    journeys = db.sql(sql.query("gold/journeys.sql"), params=days | {"provisional": provisional}).to_arrow_table()
    first = offsets(journeys["events_count"].to_numpy())
    db.register("chosen", journeys.select(["train_id", "service_date"]).append_column("first_event", [first[:-1]]))
    events = db.sql(sql.query("gold/events.sql"), params=days | {"never": NEVER}).to_arrow_table()
    order = np.empty(len(events), np.int64)
    order[events["place"].to_numpy()] = np.arange(len(events))
    op_id = events["op_id"].to_numpy()[order]
    links = db.sql(f"from {NODE_LINKS.key}").to_arrow_table()
    first_step, route = _routes(journeys["deduced_paths"], first, op_id, links)
    return Journeys(
        train_id=journeys["train_id"].to_numpy(),
        service_date=journeys["service_date"].to_numpy(),
        relation=categorical(journeys["train_relation"]),
        operator=categorical(journeys["operator"]),
        first=first,
        op_id=op_id,
        event_type=events["event_type"].to_numpy()[order],
        arr_line=categorical(events["arr_line_id"])[order],
        dep_line=categorical(events["dep_line_id"])[order],
        planned=events["planned"].to_numpy()[order],
        observed=events["observed"].to_numpy()[order],
        first_step=first_step,
        route=route,
        link_metres=by_link_id(links, "distance_m"),
    )


def categorical(text: pa.ChunkedArray) -> pd.Categorical:
    """With sorted categories, so that the codes don't depend on the order of reading."""
    values = pd.Categorical(pc.dictionary_encode(text).to_pandas())
    return values.reorder_categories(values.categories.sort_values())


def _routes(deduced_paths: pa.ChunkedArray, first: Array, op_id: Array, links: pa.Table) -> tuple[Array, Array]:
    """Each event's first step, and the steps: the paths laid end to end, with the direction each link is run in."""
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
