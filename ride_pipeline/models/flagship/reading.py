"""Silver, read as `Events`. It leaves out the routes, which would take most of a forecast's time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from ride_pipeline.gold.arrays import Array, moments, offsets, seconds
from ride_pipeline.gold.history.loader import History, categorical
from ride_pipeline.gold.journeys import NEVER
from ride_pipeline.models.flagship.events import Events, line_key, text_key
from ride_pipeline.store import sql


@dataclass(frozen=True)
class Silver:
    """`since` and `until` are times in the first and the last service day that is wanted."""

    history: History
    db: sql.Connection

    def days(self, since: int, until: int) -> Array:
        """The start of each day that has data."""
        wanted = _days(since, until) | {"provisional": self.history.provisional}
        return np.asarray(seconds(self._select("models/flagship_days.sql", wanted)["service_date"]))

    def events(self, since: int, until: int, trains: Sequence[str] | None = None) -> Events:
        """Those of all trains, or of some."""
        days = _days(since, until)
        wanted = days | {"provisional": self.history.provisional, "trains": trains}
        journeys = self._select("models/flagship_journeys.sql", wanted)
        first = offsets(journeys["events_count"].to_numpy())
        chosen = journeys.select(["train_id", "service_date"]).append_column("first_event", [first[:-1]])
        self.db.register("chosen", chosen)
        events = self._select("gold/events.sql", days | {"never": NEVER})
        order = np.empty(len(events), np.int64)
        order[events["place"].to_numpy()] = np.arange(len(events))
        event_type, observed = events["event_type"].to_numpy(), events["observed"].to_numpy()[order]
        return Events(
            first=first,
            service_day=seconds(journeys["service_date"]),
            train=text_key(categorical(journeys["train_id"])),
            relation=text_key(categorical(journeys["train_relation"])),
            origin=text_key(categorical(journeys["origin"])),
            op_id=events["op_id"].to_numpy()[order],
            event_type=event_type[order],
            line=line_key(event_type, categorical(events["arr_line_id"]), categorical(events["dep_line_id"]))[order],
            planned=events["planned"].to_numpy()[order],
            observed=np.where(observed > self.history.until, NEVER, observed),
        )

    def _select(self, name: str, parameters: dict[str, Any]) -> pa.Table:
        return self.db.sql(sql.query(name), params=parameters).to_arrow_table()


@contextmanager
def open_silver(history: History, since: int, until: int) -> Iterator[Silver]:
    with history.tables(**_days(since, until)) as db:
        yield Silver(history, db)


def _days(since: int, until: int) -> dict[str, date]:
    first_day, last_day = moments(np.array([since, until])).astype("datetime64[D]").tolist()
    return {"first_day": first_day, "last_day": last_day}
