"""The features of the first release, so that its models forecast as they did. They read later trains and lines."""

import numpy as np

from ride_pipeline.gold.arrays import Counts, Indices, Seconds, Times
from ride_pipeline.gold.history.index import NO_EVENT, TimetableIndex, values_at
from ride_pipeline.models.flagship.feature_table import Family
from ride_pipeline.models.flagship.features import Features
from ride_pipeline.models.flagship.past_traffic import RECENT_SEC, SOON_SEC


class FirstReleaseFeatures(Features):
    def _compose(self, usual_gain: Seconds, usual_days: Counts) -> None:
        self._neighbours()
        self._inbound()
        self._congestion()
        self.guess = self._first_guess(usual_gain)
        self.links = self._unless("headways", self._headways(self.guess))
        self.anchors = np.zeros((len(self.guess), 0))

    def _timetable(self, keys: str, ends: bool = False) -> TimetableIndex:
        events = self.traffic.events
        chosen = self.traffic.within(events.planned)
        chosen = chosen[events.journeys.is_last[chosen]] if ends else chosen
        return TimetableIndex(getattr(events, keys), events.planned, chosen)

    def _neighbours(self) -> None:
        """Add the trains that are planned just before and after this one at its next event."""
        index, events = self.index, self.index.events
        planned, since, soon = events.planned[index.next], index.now - RECENT_SEC, index.now + SOON_SEC
        for prefix, timetable, keys, before, after in (
            ("line", self._timetable("line_stretch"), events.line_stretch, 3, 3),
            ("relation", self._timetable("relation_stretch"), events.relation_stretch, 2, 1),
            ("origin", self._timetable("origin_stretch"), events.origin_stretch, 3, 1),
        ):
            earlier = timetable.between(keys[index.next], since, np.minimum(planned - 1, soon)).last(before)
            later = timetable.between(keys[index.next], np.maximum(planned, since), soon).first(after)
            self._other_trains("neighbours", f"{prefix}_neighbour", planned, before=earlier, after=later)

    def _inbound(self) -> None:
        """Add the trains that end where this one starts, one of which may bring its stock."""
        index, events = self.index, self.index.events
        planned = events.planned[index.start]
        span = index.now - RECENT_SEC, np.minimum(planned, index.now + SOON_SEC)
        alike = self._timetable("relation_point", ends=True).between(events.relation_point[index.start], *span)
        others = self._timetable("op_id", ends=True).between(events.op_id[index.start], *span)
        self._other_trains("inbound", "inbound", planned, of_relation=alike.last(5), any=others.last(2))

    def _other_trains(self, family: Family, prefix: str, planned: Times, **groups: Indices) -> None:
        """Add, for (rows, trains) of other trains' events: how late each is, how far off in the plan, and when due."""
        others, found = self.traffic.events, np.hstack(list(groups.values()))
        names = [f"{name}_{n + 1}" for name, events in groups.items() for n in range(events.shape[1])]
        now, journeys = np.broadcast_to(self.index.now[:, None], found.shape), others.journeys
        known = found != NO_EVENT
        # Until a train is active, it is not known that it will run at all.
        known[known] = journeys.window[0][journeys.journey_of_event[found[known]]] <= now[known]
        found = np.where(known, found, NO_EVENT)
        happened, theirs = values_at(others.observed, found) <= now, values_at(others.planned, found)
        delay, to_come = np.where(happened, values_at(others.delay, found), np.nan), known & ~happened
        _, delay[to_come], _ = journeys.progress(journeys.journey_of_event[found[to_come]], now[to_come])
        gap, due_in = np.abs(planned[:, None] - theirs), theirs + delay - now
        self.of_rows.add(family, prefix, passed=(known * np.where(happened, 1, -1), names))
        self.of_rows.add_seconds(family, prefix, delay=(delay, names), planned_gap=(gap, names), due_in=(due_in, names))
