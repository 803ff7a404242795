"""The features of each train and of each of its coming events, as of the train's own snapshot."""

from collections.abc import Collection

import numpy as np
from holidays.countries.belgium import Belgium

from ride_pipeline.gold.arrays import DAY, HOUR, Array, moments, seconds
from ride_pipeline.gold.datasets.features import one_hot
from ride_pipeline.gold.journeys import DEPARTURE, EVENT_TYPES
from ride_pipeline.models.flagship.events import SATURDAY, key, weekday
from ride_pipeline.models.flagship.memory import RECENT_SEC, SOON_SEC, USUAL_DAYS, Runs, Traffic
from ride_pipeline.models.flagship.settings import Family
from ride_pipeline.models.flagship.timeline import NO_EVENT, quantiles, values_at
from ride_pipeline.models.flagship.view import MINUTE, Columns, View

_MEDIAN, _QUARTILES, _SPREAD = (0.5,), (0.25, 0.5, 0.75), (0.1, 0.3, 0.5, 0.7, 0.9)
_PAST_EVENTS = 4
_LAST_TRAINS = 16


class Features:
    """`of_rows` has a line per train, and `of_slots` one per coming event."""

    def __init__(self, view: View, traffic: Traffic, runs: Runs, usual_days: Array, without: Collection[str]) -> None:
        self.view, self.traffic, self.runs, self.without = view, traffic, runs, without
        self.of_rows, self.of_slots = Columns(without), Columns(without)
        self._journey()
        self._calendar()
        own_gain = self._unless("own-runs", self._own_runs(usual_days), np.nan)
        shared_gain = self._unless("last-trains", self._last_trains())
        self._neighbours()
        self._inbound()
        self._congestion()
        self.guess = self._first_guess(np.where(np.isnan(own_gain), shared_gain, own_gain))
        self.queue = self._unless("headways", self._headways(self.guess))

    def row_names(self) -> Array:
        """The keys that the network learns a vector for."""
        events, start = self.view.events, self.view.start
        stretches = (events.relation_stretch, events.line_stretch, events.origin_stretch)
        return self._unless("names", np.column_stack([self.view.category, *(keys[start] for keys in stretches)]))

    def slot_names(self) -> Array:
        events = self.view.events
        stretches = (events.stretch, events.line_stretch, events.relation_stretch)
        return self._unless("names", np.column_stack([keys[self.view.event] for keys in stretches]))

    def _unless(self, family: Family, values: Array, blank: float = 0) -> Array:
        return np.full_like(values, blank) if family in self.without else values

    def _journey(self) -> None:
        view, events, rows, slots = self.view, self.view.events, self.of_rows, self.of_slots
        ranks = np.arange(_PAST_EVENTS)
        past = np.where(ranks < view.passed[:, None], view.next[:, None] - 1 - ranks, NO_EVENT)
        start = np.where(view.passed > 0, view.start, NO_EVENT)
        rows.add("journey", view.passed == 0, view.overdue > 0, np.log1p(view.passed), np.log1p(view.ahead))
        rows.add("journey", np.clip(view.overdue, -600, 1200) / 300, np.clip(view.delay, -600, 1200) / 300)
        rows.add_seconds(
            "journey",
            view.delay,
            view.overdue,
            view.delay - values_at(events.delay, past[:, 0]),
            view.now - values_at(events.observed, past[:, 0]),
            values_at(events.delay, past),
            values_at(events.gain, past),
            values_at(events.delay, start),
        )
        event, kind = view.event, view.events.event_type[view.event]
        slots.add("journey", one_hot(kind, len(EVENT_TYPES)), events.is_last[event], view.rank == 0)
        slots.add("journey", np.minimum(events.planned_duration[event], 600) / 120)
        slots.add_seconds(
            "journey", events.planned_duration[event], events.planned[event] + (view.delay - view.now)[view.row]
        )

    def _calendar(self) -> None:
        now = self.view.now
        angle = 2 * np.pi * (now % DAY / DAY)[:, None] * np.array([1, 2, 3])
        years = np.unique(moments(now).astype("datetime64[Y]")).astype(int) + 1970
        holidays = Belgium(years=years.tolist())  # type: ignore[no-untyped-call]
        days_off = seconds(np.array(list(holidays), "datetime64[D]"))
        free = np.isin(now // DAY * DAY, days_off) | (weekday(now) >= SATURDAY)
        self.of_rows.add("calendar", np.sin(angle), np.cos(angle), free, weekday(now)[:, None] == np.array([0, 4, 6]))

    def _own_runs(self, days: Array) -> Array:
        """This train number on earlier days. Gives its usual gain in each slot."""
        view, earlier, rows, slots = self.view, self.runs.events, self.of_rows, self.of_slots
        since, keys = self.runs.since(view.now, days), view.events.train_stretch
        found, of_slot = self.runs.of_train.between(
            keys[view.event], since[view.row], view.now[view.row]
        ).distinct_last(USUAL_DAYS)
        # By running time, since the timetable may have changed.
        taken = values_at(earlier.gain, found) + values_at(earlier.planned_duration, found)
        gain = np.hstack([quantiles(taken, _SPREAD), quantiles(taken[:, :5], _MEDIAN)])[of_slot]
        gain -= view.events.planned_duration[view.event, None]
        delays = values_at(earlier.delay, found)
        slots.add("own-runs", np.log1p((found != NO_EVENT).sum(axis=1))[of_slot])
        slots.add_seconds("own-runs", gain, quantiles(delays, _QUARTILES)[of_slot])

        at_next = of_slot[view.first_slot]
        found, delays = found[at_next], delays[at_next]
        age = (view.now[:, None] - values_at(earlier.observed, found)) / DAY
        moved = (view.events.planned[view.next, None] - values_at(earlier.planned, found) + DAY / 2) % DAY - DAY / 2
        same_weekday = (view.events.day[view.next, None] - values_at(earlier.day, found)) % (7 * DAY) == 0
        rows.add("own-runs", np.log1p(age[:, [0, 4]]), np.log1p((age < 30).sum(axis=1)), (moved == 0).mean(axis=1))
        rows.add_seconds(
            "own-runs",
            np.abs(moved[:, 0]),
            delays[:, :2],
            quantiles(np.where(same_weekday, delays, np.nan), _MEDIAN),
            quantiles(np.where(age < 8, delays, np.nan), _QUARTILES),
            quantiles(np.where((age < 30) & (moved == 0), delays, np.nan), _MEDIAN),
        )
        self._still_to_wait("own-runs", delays)
        return np.asarray(gain[:, _SPREAD.index(0.5)])

    def _still_to_wait(self, family: Family, delays: Array) -> None:
        """How much longer the next event took, in those earlier cases in which it was at least as overdue as now."""
        wait = delays - self.view.overdue[:, None]
        cases = (wait > 0).sum(axis=1)
        self.of_rows.add(family, np.log1p(cases), (cases + 0.5) / ((~np.isnan(wait)).sum(axis=1) + 1))
        self.of_rows.add_seconds(family, quantiles(np.where(wait > 0, wait, np.nan), _QUARTILES))

    def _last_trains(self) -> Array:
        """The last ones over each stretch, of this relation and on this line. Gives their usual gain in each slot."""
        view, others, slots = self.view, self.traffic.events, self.of_slots
        now, usual = view.now[view.row], np.zeros(len(view.event), np.float32)
        for timeline, keys in (
            (self.traffic.on_line, view.events.line_stretch),
            (self.traffic.of_relation, view.events.relation_stretch),
        ):
            found, of_slot = timeline.between(keys[view.event], now - RECENT_SEC, now).distinct_last(_LAST_TRAINS)
            gains, delays = values_at(others.gain, found), values_at(others.delay, found)
            taken = gains + values_at(others.planned_duration, found)
            typical = quantiles(gains, _QUARTILES)[of_slot]
            slots.add("last-trains", np.log1p((found != NO_EVENT).sum(axis=1))[of_slot])
            slots.add_seconds(
                "last-trains",
                typical,
                np.column_stack([gains[:, 0], quantiles(gains[:, :4], _MEDIAN), delays[:, 0]])[of_slot],
                quantiles(taken, (0.15, 0.5))[of_slot] - view.events.planned_duration[view.event, None],
                now - values_at(others.observed, found[:, 0])[of_slot],
            )
            self._still_to_wait("last-trains", delays[of_slot[view.first_slot]])
            usual = np.where(np.isnan(typical[:, 1]), usual, typical[:, 1])
        return usual

    def _neighbours(self) -> None:
        """The trains that are planned just before and after this one, at its next event."""
        view, traffic = self.view, self.traffic
        planned, events = view.events.planned[view.next], view.events
        since, soon = view.now - RECENT_SEC, view.now + SOON_SEC
        for timeline, keys, before, after in (
            (traffic.planned_on_line, events.line_stretch, 3, 3),
            (traffic.planned_of_relation, events.relation_stretch, 2, 1),
            (traffic.planned_from_origin, events.origin_stretch, 3, 1),
        ):
            earlier = timeline.between(keys[view.next], since, np.minimum(planned - 1, soon)).last(before)
            later = timeline.between(keys[view.next], np.maximum(planned, since), soon).first(after)
            self._other_trains("neighbours", np.hstack([earlier, later]), planned)

    def _inbound(self) -> None:
        """The trains that end where this one starts, one of which may bring its stock."""
        view, traffic, events = self.view, self.traffic, self.view.events
        point, planned = events.op_id[view.start], events.planned[view.start]
        span = view.now - RECENT_SEC, np.minimum(planned, view.now + SOON_SEC)
        alike = traffic.planned_ends_of_relation.between(events.relation_point[view.start], *span)
        self._other_trains(
            "inbound", np.hstack([alike.last(5), traffic.planned_ends.between(point, *span).last(2)]), planned
        )

    def _other_trains(self, family: Family, found: Array, planned: Array) -> None:
        """How late each is, how far from this train in the timetable, and when it passed or will pass."""
        others, now = self.traffic.events, np.broadcast_to(self.view.now[:, None], found.shape)
        known = found != NO_EVENT
        known[known] = others.has_appeared(found[known], now[known])
        found, delay = np.where(known, found, NO_EVENT), np.full(found.shape, np.nan)
        delay[known] = others.delay_so_far(found[known], now[known])
        happened = values_at(others.observed, found) <= now
        self.of_rows.add(family, known * np.where(happened, 1, -1))
        theirs = values_at(others.planned, found)
        self.of_rows.add_seconds(family, delay, np.abs(planned[:, None] - theirs), theirs + delay - now)

    def _congestion(self) -> None:
        """How late trains have been lately at the next point, on the next stretch, and when they set out anywhere."""
        view, traffic, rows = self.view, self.traffic, self.of_rows
        delay = np.clip(traffic.events.delay, -MINUTE, 20 * MINUTE)
        short, long = (20 * MINUTE, HOUR, 4 * HOUR), (3 * HOUR, RECENT_SEC)
        line = view.events.line_stretch[view.next]
        for timeline, keys, lengths in (
            (traffic.on_line, line, (*short, np.clip(view.overdue, 0, RECENT_SEC))),  # the last: those that overtook
            (traffic.of_relation, view.events.relation_stretch[view.next], long),
            (traffic.from_origin, view.events.origin_stretch[view.next], long),
            (traffic.at_point, view.events.op_id[view.next], short),
            (traffic.anywhere, np.zeros(len(view.rows), view.events.op_id.dtype), short),
        ):
            for length in lengths:
                spans = timeline.between(keys, view.now - length, view.now)
                rows.add("congestion", np.log1p(spans.count))
                rows.add_seconds("congestion", spans.mean(delay))
        waiting, late = view.passed == 0, np.clip(view.delay, 0, 20 * MINUTE)
        for shared in (np.zeros(1, int), view.events.op_id[view.start], view.events.line_stretch[view.start]):
            _, group = np.unique(key(view.snapshot, shared), return_inverse=True)
            for counted in (waiting & (view.overdue > MINUTE), ~waiting):
                count, total = (np.bincount(group, values)[group] - values for values in (counted, counted * late))
                rows.add("congestion", np.log1p(count))
                rows.add_seconds("congestion", total / np.maximum(count, 1))

    def _first_guess(self, gain: Array) -> Array:
        """The delay in each slot if every stretch goes as usual, and no train leaves early."""
        view = self.view
        guess, so_far = np.zeros(len(gain)), np.zeros(len(view.rows))
        so_far[view.passed > 0] = view.events.delay[view.next[view.passed > 0] - 1]
        leaves = (view.events.event_type[view.event] == DEPARTURE) & ~view.events.is_first[view.event]
        for rank in range(view.slots.max(initial=0)):
            rows = np.flatnonzero(view.slots > rank)
            slot = view.first_slot[rows] + rank
            least = view.overdue[rows] if rank == 0 else so_far[rows] - view.events.planned_duration[view.event[slot]]
            least = np.where(leaves[slot], np.maximum(least, 0), least)
            guess[slot] = so_far[rows] = np.maximum(so_far[rows] + gain[slot], least)
        self.of_slots.add("journey", np.clip(guess, -180, 300) / 120)
        self.of_slots.add_seconds("journey", guess, guess - view.delay[view.row])
        return np.round(guess).astype(np.int64)

    def _headways(self, guess: Array) -> Array:
        """The trains that will be just ahead and just behind on the same track, if all run as guessed.

        Gives for each slot how many slots further on theirs are, or 0.
        """
        view, slots, others = self.view, self.of_slots, self.traffic.events
        planned, track, now = view.events.planned[view.event], view.events.track[view.event], view.now[view.row]
        expected, queue = planned + guess, key(view.snapshot[view.row], track)
        order = np.lexsort((expected, queue))
        gone = self.traffic.on_track.between(track, now - HOUR, now).last(1)[:, 0]
        slots.add_seconds("headways", expected - values_at(others.observed, gone))
        distances = []
        for step in (1, 2, -1):
            other = np.empty_like(order)
            other[order] = np.append(order, NO_EVENT)[np.clip(np.arange(len(order)) - step, -1, len(order))]
            other[queue[other] != queue] = NO_EVENT
            gap = np.abs(expected - values_at(expected, other))
            slots.add("headways", np.nan_to_num(np.exp(-gap / (3 * MINUTE))))
            if step != 2:
                slots.add("headways", np.where(other == NO_EVENT, 0, np.where(view.passed[view.row[other]] > 0, 1, -1)))
                slots.add_seconds("headways", gap, planned - values_at(planned, other))
                distances.append(np.where(other == NO_EVENT, 0, other - np.arange(len(other))))
        return np.column_stack(distances).astype(np.int32)
