"""A tier's core: its snapshots, its copy of the network and weather, the state, and the evaluation table."""

import hashlib
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ride_pipeline.config import Tier
from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, Array, Ids, Indices, Times, batches, moments, months_of, seconds
from ride_pipeline.gold.history.loader import History, read_journeys
from ride_pipeline.gold.journeys import NEVER, Journeys, active_window
from ride_pipeline.gold.network import RailNetwork, pin_network
from ride_pipeline.gold.profile import RailwayProfile, pin_profile
from ride_pipeline.gold.snapshots import storage
from ride_pipeline.gold.snapshots.monthly_states import MonthlyStates
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.definition import SPLITS, definition, service_days, usable_tiers
from ride_pipeline.gold.tier.sampling import draw_snapshots
from ride_pipeline.gold.weather import Weather
from ride_pipeline.runtime.clock import days_of, months_between
from ride_pipeline.runtime.progress import progress
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.store import sql
from ride_pipeline.store.arrays import masked
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel
from ride_pipeline.store.schema import Table
from ride_pipeline.store.step import Step
from ride_pipeline.store.tables import gold
from ride_pipeline.store.tables.network import NODE_LINKS, OP_NODES
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline.store.tables.trips import TRIPS
from ride_pipeline.store.tables.weather import WEATHER

# Points that nobody can place have no weather. More than this is missing, rather than unknown.
MAX_SHARE_WITHOUT_WEATHER = 0.05
_JOURNEYS_AT_ONCE = 1 << 14


def write_core(draft: Draft) -> None:
    defined = definition(draft.folder, draft.partition)
    tier = defined.tier
    days = draft.db.execute(sql.query("gold/activity.sql")).fetchnumpy()
    missing = _missing_months(draft, tier, days["service_date"])
    times = defined.snapshots or draw_snapshots(tier, days, at_most=defined.rolling)
    tier = _as_drawn(draft, tier, times)
    for note in defined.notes:
        draft.warn(note)
    profile = pin_profile(draft.folder, draft.db, tier.train)
    all_times = np.concatenate(list(times.values()))

    network = pin_network(draft.db)
    fingerprint, visited, training = hashlib.sha256(), set[int](), MonthlyStates(times["train"])

    def journey_rows() -> Iterator[pa.Table]:
        written = dict.fromkeys(SPLITS, 0)
        for active, whole_until in _active_by_month(draft, tier, profile, times, days):
            for split, journeys in active.items():
                parts = [(part, written[split] + part[0]) for part in batches(len(journeys), _JOURNEYS_AT_ONCE)]
                written[split] += len(journeys)
                for table, digest, points in in_threads(partial(_stored, journeys, split), parts):
                    fingerprint.update(digest)
                    visited.update(points.tolist())
                    yield table
            training.add(active["train"], whole_until)

    with ThreadPoolExecutor(1) as thread:
        reading = thread.submit(Weather.from_silver, draft.folder, network, all_times) if tier.weather else None
        draft.write_batches(gold.ACTIVE_JOURNEYS, journey_rows())
    weather = reading.result() if reading else Weather.off(network)
    _require_weather(draft, weather, network, visited)
    for values in (all_times, network.op_id[network.u], network.op_id[network.v], weather.values):
        fingerprint.update(np.ascontiguousarray(values).data)
    if profile != RailwayProfile():  # the paper's adds nothing, so that Belgian fingerprints stay as they were
        fingerprint.update(json.dumps(asdict(profile)).encode())
    draft.write_batches(gold.SNAPSHOTS, [_snapshots_table(split, times[split]) for split in SPLITS])
    draft.write_batches(gold.POINTS, [network.points])
    draft.write_batches(gold.LINKS, [network.links])
    with draft.writing(gold.HOURLY_WEATHER, map(weather.to_table, batches(len(weather.hours), 500))):
        journeys = storage.load_journeys(draft.files[gold.ACTIVE_JOURNEYS], "test", network, profile)
    test = Snapshots.at(times["test"], journeys, network, weather, History(draft.folder, times["test"][-1], profile))
    parts = [*(("train", state) for state in training.parts), ("test", test.state)]
    with draft.writing(gold.STATE, (storage.state_table(state, split) for split, state in parts)):
        draft.write_batches(gold.EVAL_TABLE, (eval_table(test, rows) for rows in batches(test.rows, 1 << 17)))
    summary = {
        "fingerprint": fingerprint.hexdigest()[:12],
        "train_first_day": tier.train[0],
        "train_last_day": tier.train[1],
        "test_first_day": tier.test[0],
        "test_last_day": tier.test[1],
        "made_up": draft.folder.settings.made_up,
        "missing_months": missing,
        **asdict(profile),
    }
    draft.write_batches(gold.TIERS, [pa.Table.from_pylist([summary | tier.model_dump(exclude={"train", "test"})])])


def eval_table(snapshots: Snapshots, rows: Indices) -> pa.Table:
    future, targets = snapshots.future(rows), snapshots.targets(rows)
    slots = {
        "obs_ts": (moments(targets.horizon + snapshots.now(rows)[:, None]), targets.valid),
        "op_id": (future.op_id, None),
        "event_type": (np.where(future.real, future.event_type, -1), None),
        "delay": (targets.delay, targets.valid),
    }
    table = snapshots.keys(rows).append_column("last_known_delay", [snapshots.state.last_known_delay[rows]])
    for name, (values, valid) in slots.items():
        for slot in range(gold.FUTURE_EVENTS):
            column = masked(values[:, slot], None if valid is None else valid[:, slot])
            table = table.append_column(f"future_{name}_{slot + 1}", column)
    return table


def _snapshots_table(split: str, times: Times) -> pa.Table:
    return pa.table({"split": pa.repeat(split, len(times)), "snapshot": np.arange(len(times)), "ts": moments(times)})


def _as_drawn(draft: Draft, tier: Tier, times: dict[str, Times]) -> Tier:
    """The tier with the numbers of snapshots that it got. A rolling one may get fewer than it asks for."""
    drawn = {f"{split}_snapshots": len(times[split]) for split in SPLITS}
    for key, count in drawn.items():
        if count < getattr(tier, key):
            draft.warn(f"Tier {draft.partition} has only {count:,} {key}, one for each second in which a train runs.")
    return tier.model_copy(update=drawn)


def _missing_months(draft: Draft, tier: Tier, service_dates: Times) -> list[str]:
    present = set(months_of(np.unique(service_dates)))
    missing = sorted({*months_between(*tier.train), *months_between(*tier.test)} - present)
    for name, period in (("training", tier.train), ("test", tier.test)):
        if not present.intersection(months_between(*period)):
            raise RideError(
                f"Tier {draft.partition} has no final data in its {name} period, {period[0]} to {period[1]}. "
                "Ingest or fetch those months, or change the tier in ride.toml."
            )
    if missing:
        draft.warn(f"Tier {draft.partition} has no final data for {', '.join(missing)}, and does without.")
    return missing


def _active_by_month(
    draft: Draft, tier: Tier, profile: RailwayProfile, times: dict[str, Times], days: dict[str, Times]
) -> Iterator[tuple[dict[str, Journeys], int]]:
    """Yield each month's journeys that are active in each split, and a time before which no later month's appear."""
    appears, _ = active_window(days["start_planned"], days["start_observed"], days["end_observed"])
    months = sorted({*_service_months(tier)} & {*draft.folder.partitions(JOURNEYS)})
    history = History(draft.folder, NEVER, profile)
    with sql.cursor(draft.db) as db:

        def read(month: str) -> tuple[dict[str, Journeys], int]:
            journeys = read_journeys(db, history, *days_of(month))
            later = appears[days["service_date"] > seconds(days_of(month)[1])]
            return {split: journeys.active_at(times[split]) for split in SPLITS}, later.min(initial=NEVER) - DAY

        yield from progress(in_threads(read, months, threads=1), "Journeys", total=len(months))


def _stored(journeys: Journeys, split: str, part: tuple[Indices, int]) -> tuple[pa.Table, bytes, Ids]:
    """For some journeys and the number of the first, return their rows, their hash and their points."""
    some = journeys.take(part[0])
    digest = hashlib.sha256("\n".join(some.train_id).encode())
    for values in _content(some):
        digest.update(values.data)
    return storage.journeys_table(some, split, part[1]), digest.digest(), pd.unique(some.op_id)


def _content(journeys: Journeys) -> list[Array]:
    lines = [_codes_among_used(line) for line in (journeys.arr_line, journeys.dep_line)]
    described = [journeys.category, journeys.of_main_operator, journeys.first, journeys.op_id, journeys.event_type]
    return [*described, *lines, journeys.planned, journeys.observed, journeys.route]


def _codes_among_used(lines: pd.Categorical) -> Array:
    """What `remove_unused_categories` gives, without its sort."""
    used = np.bincount(lines.codes, minlength=len(lines.categories)) > 0
    return np.asarray(lines.set_categories(lines.categories[used]).codes)


def _require_weather(draft: Draft, weather: Weather, network: RailNetwork, visited: set[int]) -> None:
    if not len(weather.hours):
        return
    if not len(points := network.placed(np.array(list(visited)))):
        raise RideError(
            f"Tier {draft.partition} asks for weather, and none of its stations has a position. "
            "Ingest a stops.txt with positions, or set weather = false for the tier in ride.toml."
        )
    unknown = np.asarray(np.isnan(weather.values).any(axis=2))[:, points].mean(axis=1)
    if len(lacking := weather.hours[unknown > MAX_SHARE_WITHOUT_WEATHER]):
        months = ", ".join(months_of(lacking))
        raise RideError(
            f"Tier {draft.partition} lacks weather in {len(lacking):,} of its hours, in {months}. "
            "Run `ride fetch`, ingest a weather file, or set weather = false for the tier in ride.toml."
        )
    if unknown.any():
        draft.warn(f"Tier {draft.partition} has no weather for {unknown.mean():.2%} of its points and hours.")


def _service_months(tier: Tier) -> set[str]:
    return {month for period in (tier.train, tier.test) for month in months_between(*service_days(*period))}


def _months(folder: DataFolder, name: str, table: Table) -> set[str]:
    tier = definition(folder, name).tier
    if table == WEATHER:
        return {month for period in (tier.train, tier.test) for month in months_between(*period) if tier.weather}
    return set() if table == TRIPS and is_infrabel(folder) else _service_months(tier)  # trips give the categories


def _inputs(folder: DataFolder, name: str) -> Any:
    defined = definition(folder, name)
    return [defined.tier.model_dump(), defined.core, folder.settings.made_up, folder.settings.railway.country]


_PINNED = (gold.TIERS, gold.SNAPSHOTS, gold.POINTS, gold.LINKS, gold.HOURLY_WEATHER, gold.ACTIVE_JOURNEYS)
CORE = Step(
    "gold.core",
    (*_PINNED, gold.STATE, gold.EVAL_TABLE),
    write_core,
    needs=(EVENTS, JOURNEYS, TRIPS, OP_NODES, NODE_LINKS, WEATHER),
    inputs=_inputs,
    partitions=usable_tiers,
    months=_months,
)
