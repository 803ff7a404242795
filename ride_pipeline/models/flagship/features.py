"""The features of each train and of each of its coming events, as of the train's own snapshot."""

from collections.abc import Collection

import numpy as np

from ride_pipeline.gold.arrays import DAY, HOUR, Array, Counts, Ids, Indices, Seconds, key, offsets, weekday
from ride_pipeline.gold.datasets.features import one_hot
from ride_pipeline.gold.history.index import NO_EVENT, values_at
from ride_pipeline.gold.journeys import ARRIVAL, DEPARTURE, EVENT_TYPES
from ride_pipeline.models.flagship.analogues import add_own_analogues, add_recent_analogues
from ride_pipeline.models.flagship.conflicts import add_conflicts
from ride_pipeline.models.flagship.disruption import add_disruption
from ride_pipeline.models.flagship.feature_table import MINUTE, Family, FeatureTable, quantiles
from ride_pipeline.models.flagship.forecast_index import ForecastIndex
from ride_pipeline.models.flagship.neighbours import add_inbound, add_neighbours
from ride_pipeline.models.flagship.past_traffic import RECENT_SEC, USUAL_DAYS, OwnRuns, RecentTraffic

_MEDIAN, _QUARTILES = {"q50": 0.5}, {"q25": 0.25, "q50": 0.5, "q75": 0.75}
_DECILES, _QUICK = {"q10": 0.1, "q30": 0.3, "q50": 0.5, "q70": 0.7, "q90": 0.9}, {"q15": 0.15, "q50": 0.5}
_SHORT, _LONG = {"20min": 20 * MINUTE, "1h": HOUR, "4h": 4 * HOUR}, {"3h": 3 * HOUR, "18h": RECENT_SEC}
_PAST_EVENTS = np.arange(1, 5)
_LAST_TRAINS = 16


class Features:
    """A batch's features: `of_rows` by train, `of_slots` by coming event. Saved models rely on their order."""

    def __init__(
        self, index: ForecastIndex, traffic: RecentTraffic, runs: OwnRuns, usual_days: Counts, without: Collection[str]
    ) -> None:
        self.index, self.traffic, self.runs, self.without = index, traffic, runs, without
        self.of_rows, self.of_slots = FeatureTable(without), FeatureTable(without)
        self._journey()
        self._calendar()
        own_gain = self._unless("own-runs", self._own_runs(usual_days), np.nan)
        shared_gain = self._unless("last-trains", self._last_trains())
        self._compose(np.where(np.isnan(own_gain), shared_gain, own_gain), usual_days)

    def _compose(self, usual_gain: Seconds, usual_days: Counts) -> None:
        """Add the remaining families. Sets `guess`, `links` and `anchors`, which `FeatureBatch` describes."""
        index, rows, slots = self.index, self.of_rows, self.of_slots
        self._congestion()
        self.guess = self._first_guess(usual_gain)
        add_neighbours(index, self.traffic, self.guess, rows)
        add_inbound(index, self.traffic, self.guess, rows)
        queue = self._unless("headways", self._headways(self.guess))
        conflicts = self._unless("conflicts", add_conflicts(index, self.traffic, self.guess, slots))
        self.links = np.hstack([queue, conflicts])
        self._slack()
        add_disruption(index, self.traffic, rows)
        own = self._unless("own-runs", add_own_analogues(index, self.runs, usual_days, slots), np.nan)
        add_recent_analogues(index, self.traffic, slots)
        anchors = np.column_stack([np.zeros(len(own)), own])
        self.anchors = np.where(np.isnan(anchors), self.guess[:, None], anchors)

    def row_keys(self) -> dict[str, Ids]:
        """The keys of each train that the network learns an embedding for."""
        names = ("relation_stretch", "line_stretch", "origin_stretch")
        starts = {f"first_{name}": getattr(self.index.events, name)[self.index.start] for name in names}
        keys = {"category": self.index.category} | starts
        return {name: self._unless("names", values) for name, values in keys.items()}

    def slot_keys(self) -> dict[str, Ids]:
        index, events = self.index, self.index.events
        keys = {
            "stretch": events.stretch[index.event],
            "line_stretch": index.line_stretch,
            "relation_stretch": events.relation_stretch[index.event],
        }
        return {name: self._unless("names", values) for name, values in keys.items()}

    def _unless(self, family: Family, values: Array, blank: float = 0) -> Array:
        return np.full_like(values, blank) if family in self.without else values

    def _journey(self) -> None:
        """Add the train's own journey so far, and its timetable ahead."""
        index, events, rows, slots = self.index, self.index.events, self.of_rows, self.of_slots
        past = np.where(index.passed[:, None] >= _PAST_EVENTS, index.next[:, None] - _PAST_EVENTS, NO_EVENT)
        rows.add("journey", not_started=index.passed == 0, is_overdue=index.overdue > 0)
        rows.add("journey", "log_events", passed=np.log1p(index.passed), ahead=np.log1p(index.ahead))
        overdue, delay = (np.clip(found, -600, 1200) / 300 for found in (index.overdue, index.delay))
        rows.add("journey", "clipped", overdue=overdue, delay=delay)
        rows.add_seconds(
            "journey",
            last_known_delay=index.delay,
            overdue=index.overdue,
            lost_since_last_event=index.delay - values_at(events.delay, past[:, 0]),
            since_last_event=index.now - values_at(events.observed, past[:, 0]),
            past_delay=(values_at(events.delay, past), _PAST_EVENTS),
            past_gain=(values_at(events.gain, past), _PAST_EVENTS),
            start_delay=values_at(events.delay, np.where(index.passed > 0, index.start, NO_EVENT)),
        )
        event, duration = index.event, events.planned_duration[index.event]
        slots.add("journey", event_type=(one_hot(events.event_type[event], len(EVENT_TYPES)), EVENT_TYPES))
        slots.add("journey", is_last=index.is_last, is_next=index.rank == 0)
        slots.add("journey", clipped_planned_duration=np.minimum(duration, 600) / 120)
        due_in = events.planned[event] + (index.delay - index.now)[index.row]
        slots.add_seconds("journey", planned_duration=duration, due_in=due_in)

    def _calendar(self) -> None:
        now, turns = self.index.now, np.array([1, 2, 3])
        angle = 2 * np.pi * (now % DAY / DAY)[:, None] * turns
        free, day = self.index.journeys.profile.is_day_off(now), weekday(now)
        self.of_rows.add("calendar", "time_of_day", sin=(np.sin(angle), turns), cos=(np.cos(angle), turns))
        self.of_rows.add("calendar", "is", day_off=free, monday=day == 0, friday=day == 4, sunday=day == 6)

    def _own_runs(self, days: Counts) -> Seconds:
        """Add this train's runs on earlier days, and return its median gain in each slot."""
        index, earlier, rows, slots = self.index, self.runs.events, self.of_rows, self.of_slots
        since, keys = self.runs.since(index.now, days)[index.row], index.events.train_stretch[index.event]
        found, of_slot = self.runs.of_train.as_of(keys, index.now[index.row], since).distinct_last(USUAL_DAYS)
        # By running time, since the timetable may have changed.
        taken = values_at(earlier.gain, found) + values_at(earlier.planned_duration, found)
        gain = np.hstack([quantiles(taken, _DECILES), quantiles(taken[:, :5], _MEDIAN)])[of_slot]
        gain -= index.events.planned_duration[index.event, None]
        delays = values_at(earlier.delay, found)
        slots.add("own-runs", own_log_runs=np.log1p((found != NO_EVENT).sum(axis=1))[of_slot])
        slots.add_seconds("own-runs", own_gain=(gain, [*_DECILES, "last_5_q50"]))
        slots.add_seconds("own-runs", own_delay=(quantiles(delays, _QUARTILES)[of_slot], _QUARTILES))

        at_next = of_slot[index.first_slot]
        found, delays = found[at_next], delays[at_next]
        age = (index.now[:, None] - values_at(earlier.observed, found)) / DAY
        moved = (index.events.planned[index.next, None] - values_at(earlier.planned, found) + DAY / 2) % DAY - DAY / 2
        same_weekday = (index.events.day[index.next, None] - values_at(earlier.day, found)) % (7 * DAY) == 0
        rows.add("own-runs", own_log_days_since_run=(np.log1p(age[:, [0, 4]]), (1, 5)))
        rows.add("own-runs", own_log_runs=np.log1p((age < 30).sum(axis=1)), own_same_time=(moved == 0).mean(axis=1))
        rows.add_seconds(
            "own-runs",
            own_retimed_by=np.abs(moved[:, 0]),
            own_delay_in_run=(delays[:, :2], (1, 2)),
            own_delay_same_weekday_q50=quantiles(np.where(same_weekday, delays, np.nan), _MEDIAN),
            own_delay_last_week=(quantiles(np.where(age < 8, delays, np.nan), _QUARTILES), _QUARTILES),
            own_delay_same_time_q50=quantiles(np.where((age < 30) & (moved == 0), delays, np.nan), _MEDIAN),
        )
        self._remaining_wait("own-runs", "own", delays)
        return gain[:, list(_DECILES).index("q50")]

    def _remaining_wait(self, family: Family, prefix: str, delays: Seconds) -> None:
        """Add how much longer the next event took in the earlier runs in which it was more overdue than now."""
        wait, rows = delays - self.index.overdue[:, None], self.of_rows
        later, known = (wait > 0).sum(axis=1), (~np.isnan(wait)).sum(axis=1)
        rows.add(family, prefix, log_later_runs=np.log1p(later), share_later=(later + 0.5) / (known + 1))
        rows.add_seconds(family, prefix, wait=(quantiles(np.where(wait > 0, wait, np.nan), _QUARTILES), _QUARTILES))

    def _last_trains(self) -> Seconds:
        """Add the last trains over each stretch, by line and by relation, and return their median gain in each slot."""
        index, others, slots = self.index, self.traffic.events, self.of_slots
        now, usual = index.now[index.row], np.zeros(len(index.event), np.float32)
        for prefix, past, keys in (
            ("line", self.traffic.on_line, index.line_stretch),
            ("relation", self.traffic.of_relation, index.events.relation_stretch[index.event]),
        ):
            found, of_slot = past.as_of(keys, now, now - RECENT_SEC).distinct_last(_LAST_TRAINS)
            gains, delays = values_at(others.gain, found), values_at(others.delay, found)
            taken = quantiles(gains + values_at(others.planned_duration, found), _QUICK)[of_slot]
            typical = quantiles(gains, _QUARTILES)[of_slot]
            slots.add("last-trains", prefix, log_trains=np.log1p((found != NO_EVENT).sum(axis=1))[of_slot])
            slots.add_seconds(
                "last-trains",
                prefix,
                gain=(typical, _QUARTILES),
                last_gain=gains[of_slot, 0],
                gain_last_4_q50=quantiles(gains[:, :4], _MEDIAN)[of_slot],
                last_delay=delays[of_slot, 0],
                duration_over_plan=(taken - index.events.planned_duration[index.event, None], _QUICK),
                since_last_train=now - values_at(others.observed, found[:, 0])[of_slot],
            )
            self._remaining_wait("last-trains", prefix, delays[of_slot[index.first_slot]])
            usual = np.where(np.isnan(typical[:, 1]), usual, typical[:, 1])
        return usual

    def _congestion(self) -> None:
        """Add how late trains have lately been on the next stretch, at the next point, and when setting out."""
        index, traffic, events, rows = self.index, self.traffic, self.index.events, self.of_rows
        delay = np.clip(traffic.events.delay, -MINUTE, 20 * MINUTE)
        overtaking = {"while_overdue": np.clip(index.overdue, 0, RECENT_SEC)}
        for prefix, past, keys, lengths in (
            ("line", traffic.on_line, index.line_stretch[index.first_slot], _SHORT | overtaking),
            ("relation", traffic.of_relation, events.relation_stretch[index.next], _LONG),
            ("origin", traffic.from_origin, events.origin_stretch[index.next], _LONG),
            ("point", traffic.at_point, events.op_id[index.next], _SHORT),
            ("all_starts", traffic.starts, np.zeros(1, int), _SHORT),
        ):
            for name, length in lengths.items():
                found = past.as_of(keys, index.now, index.now - length)
                rows.add("congestion", f"{prefix}_{name}", log_trains=np.log1p(found.count))
                rows.add_seconds("congestion", f"{prefix}_{name}", mean_delay=found.mean(delay))
        waiting, late = index.passed == 0, np.clip(index.delay, 0, 20 * MINUTE)
        starts = {"same_start": events.op_id[index.start], "same_first_stretch": events.line_stretch[index.start]}
        for prefix, shared in ({"all": np.zeros(1, int)} | starts).items():
            _, group = np.unique(key(index.snapshot, shared), return_inverse=True)
            for name, counted in (("overdue", waiting & (index.overdue > MINUTE)), ("running", ~waiting)):
                count, total = (np.bincount(group, values)[group] - values for values in (counted, counted * late))
                rows.add("congestion", f"{prefix}_{name}", log_trains=np.log1p(count))
                rows.add_seconds("congestion", f"{prefix}_{name}", mean_delay=total / np.maximum(count, 1))

    def _first_guess(self, gain: Seconds) -> Seconds:
        """Add and return the delay in each slot if every stretch goes as usual, and no train leaves early."""
        index, events = self.index, self.index.events
        guess, so_far = np.zeros(len(gain)), np.where(index.passed > 0, events.delay[index.next - 1], 0.0)
        leaves = (events.event_type[index.event] == DEPARTURE) & ~index.journeys.is_first[index.event]
        for rank in range(index.slots.max(initial=0)):
            rows = np.flatnonzero(index.slots > rank)
            slot = index.first_slot[rows] + rank
            least = index.overdue[rows] if rank == 0 else so_far[rows] - events.planned_duration[index.event[slot]]
            least = np.where(leaves[slot], np.maximum(least, 0), least)
            guess[slot] = so_far[rows] = np.maximum(so_far[rows] + gain[slot], least)
        self.of_slots.add("journey", clipped_guess=np.clip(guess, -180, 300) / 120)
        self.of_slots.add_seconds("journey", guess=guess, guessed_change=guess - index.delay[index.row])
        return np.round(guess).astype(np.int64)

    def _slack(self) -> None:
        """Add the planned standing time up to each slot, in which a late train can catch up."""
        index, events = self.index, self.index.events
        stands = (events.op_id == index.journeys.points_around[0])[index.event]
        dwell = np.where(stands, events.planned_duration[index.event], 0)
        parts = {"dwell": dwell, "long_dwell": np.maximum(dwell - MINUTE, 0)}
        sums = {name: offsets(part) for name, part in parts.items()}
        ahead = {name: total[1:] - total[index.first_slot[index.row]] for name, total in sums.items()}
        self.of_slots.add_seconds("journey", "slack", **ahead, left=ahead["long_dwell"] - index.delay[index.row])
        self.of_slots.add("journey", rank=index.rank / 5, planned_on_the_minute=index.planned % MINUTE == 0)

    def _headways(self, guess: Seconds) -> Indices:
        """Add the trains that will be just ahead and just behind on the same track, if all run as guessed.

        Returns (slots, 2): how many slots further on those two trains' slots are, or 0.
        """
        index, slots, others = self.index, self.of_slots, self.traffic.events
        planned, track, now = index.events.planned[index.event], index.track, index.now[index.row]
        track = np.where(index.open_ended & (index.events.event_type[index.event] != ARRIVAL), index.event, track)
        expected, queue = planned + guess, key(index.snapshot[index.row], track)
        order = np.lexsort((expected, queue))
        gone = self.traffic.on_track.as_of(track, now, now - HOUR).last(1)[:, 0]
        slots.add_seconds("headways", gap_to_last_passed=expected - values_at(others.observed, gone))
        distances = []
        for prefix, step in (("ahead", 1), ("second_ahead", 2), ("behind", -1)):
            other = np.empty_like(order)
            other[order] = np.append(order, NO_EVENT)[np.clip(np.arange(len(order)) - step, -1, len(order))]
            other[queue[other] != queue] = NO_EVENT
            gap = np.abs(expected - values_at(expected, other))
            slots.add("headways", prefix, closeness=np.nan_to_num(np.exp(-gap / (3 * MINUTE))))
            if step != 2:
                started = np.where(index.passed[index.row[other]] > 0, 1, -1)
                slots.add("headways", prefix, started=np.where(other == NO_EVENT, 0, started))
                slots.add_seconds("headways", prefix, gap=gap, planned_gap=planned - values_at(planned, other))
                distances.append(np.where(other == NO_EVENT, 0, other - np.arange(len(other))))
        return np.column_stack(distances).astype(np.int32)
