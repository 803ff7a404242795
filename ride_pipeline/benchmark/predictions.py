"""A model's forecasts as the benchmark takes them: clipped to the present, written as a table, and audited."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.benchmark.scores import ROWS_AT_ONCE
from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Indices, Seconds, batches
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.gold.tier.stored_split import StoredSnapshots
from ride_pipeline.models.base import Forecast, Model
from ride_pipeline.quality.audit import judge
from ride_pipeline.runtime.progress import progress
from ride_pipeline.runtime.time_limit import limited
from ride_pipeline.store import sql
from ride_pipeline.store.manifests import Verdict
from ride_pipeline.store.shipped import EXPECTATIONS
from ride_pipeline.store.tables.gold import EVAL_TABLE, FUTURE_EVENTS

KEYS = ("ts", "train_id", "service_date")
COLUMNS = {part: [f"future_{part}_{slot}" for slot in range(1, FUTURE_EVENTS + 1)] for part in ("delay", "low", "high")}


def clipped_forecast(model: Model[Any], snapshots: Snapshots) -> Forecast:
    """Run the model, raise any forecast that lies before its snapshot, and put NaN past a journey's end."""
    given = _without_hindsight(model, snapshots)
    parts = {part: np.array(values, np.float32) for part, values in _parts(given).items()}
    for rows in batches(snapshots.rows, ROWS_AT_ONCE):
        future = snapshots.future(rows, snapshots.horizon)
        for values in parts.values():
            usable = future.real & np.isfinite(values[rows])
            values[rows] = np.where(usable, np.maximum(values[rows], -future.planned_in), np.nan)
    return Forecast(**parts, fallback=given.fallback)


def forecast_test_split(model: Model[Any], tier: BuiltTier) -> Forecast:
    """The `clipped_forecast` of the test split, which is read and forecast a block of days at a time."""
    blocks = StoredSnapshots.of(tier, "test").blocks(model.days_at_once)
    parts = [clipped_forecast(model, block.read()) for block in limited(blocks, "Blocks of test days")]
    for block in blocks[len(parts) :]:  # in a rehearsal, whose later stages need forecasts of the real size
        real = np.arange(block.horizon) < block.events_ahead()[:, None]
        parts.append(Forecast(np.where(real, np.float32(0), np.float32("nan"))))
    return Forecast.joined(parts)


def _without_hindsight(model: Model[Any], snapshots: Snapshots) -> Forecast:
    """Call `predict` with no more than was known. The paper's datasets have whole journeys, on their real lines."""

    def predict(given: Snapshots) -> Forecast:
        _require_shape(forecast := model.predict(given), given, type(model).__name__)
        return forecast

    paper = model.inputs == "paper"
    if model.hindsight:
        return predict(replace(snapshots, history=replace(snapshots.history, hindsight=True)))
    if model.batched or not snapshots.rows:
        return predict(snapshots.unlabelled(whole_journeys=paper))
    known = snapshots if paper else snapshots.only_active().on_usual_lines()
    with_rows = progress(np.flatnonzero(np.diff(known.first_row)).tolist(), "Forecasting")
    return Forecast.joined([predict(known.part(n, n + 1).unlabelled(whole_journeys=paper)) for n in with_rows])


def write_predictions(path: Path, snapshots: Snapshots, forecast: Forecast) -> None:
    def table(rows: Indices) -> pa.Table:
        keys = snapshots.keys(rows)
        slots = {
            name: pa.array(column, from_pandas=True)
            for part, values in _parts(forecast).items()
            for name, column in zip(COLUMNS[part], values[rows].T, strict=True)
        }
        return pa.table({name: keys[name] for name in KEYS} | slots)

    with pq.ParquetWriter(path, table(np.arange(0)).schema, compression="zstd", use_dictionary=KEYS) as writer:
        for rows in progress(list(batches(snapshots.rows, ROWS_AT_ONCE)), "Writing the forecasts"):
            writer.write_table(table(rows))


def expectations() -> list[dict[str, Any]]:
    return list(json.loads((EXPECTATIONS / "benchmark/predictions.json").read_bytes())["expectations"])


def audit_predictions(tier: BuiltTier, path: Path) -> list[Verdict]:
    """Judge a file that `write_predictions` wrote against the tier's evaluation table."""

    def lists(parts: dict[str, list[str]]) -> str:
        return ", ".join([*KEYS, *(f"[{', '.join(columns)}] as {part}" for part, columns in parts.items())])

    written = set(pq.read_schema(path).names)
    parts = {part: columns if written.issuperset(columns) else COLUMNS["delay"] for part, columns in COLUMNS.items()}
    with sql.reading(tier.folder, EVAL_TABLE, partitions=[tier.name]) as db:
        db.execute(f"create view given as select {lists(parts)} from {sql.scan([path])}").fetchall()
        db.execute(f"create view wanted as select {lists({'delay': COLUMNS['delay']})} from gold.eval_table").fetchall()
        return judge(db, "predictions", sql.query("checks/benchmark/predictions.sql"), expectations())


def _parts(forecast: Forecast) -> dict[str, Seconds]:
    return {part: values for part in COLUMNS if (values := getattr(forecast, part)) is not None}


def _require_shape(forecast: Forecast, snapshots: Snapshots, model: str) -> None:
    shape = snapshots.rows, snapshots.horizon
    if not isinstance(forecast, Forecast):
        raise RideError(f"{model}.predict gave a {type(forecast).__name__}, and must give a Forecast.")
    if (forecast.low is None) != (forecast.high is None):
        raise RideError(f"{model}.predict gave one end of an interval. Give both low and high, or neither.")
    for part, values in vars(forecast).items():
        if values is not None and np.shape(values) != shape:
            raise RideError(
                f"{model}.predict gave {part} in the shape {np.shape(values)}, and not {shape}: "
                "a row for each active train, and a column for each future event."
            )
