"""A tier in the authors' published layout, so that their training scripts run on it."""

import pickle
import shutil
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ride_pipeline.gold.arrays import moments, offsets
from ride_pipeline.gold.datasets import graph_event
from ride_pipeline.gold.journeys import EVENT_TYPES, UNKNOWN, Journeys
from ride_pipeline.gold.tier.definition import FIXED_RULES
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.gold.tier.sampling import TAIL_SEC
from ride_pipeline.release.arrays import export_sequential, export_tabular
from ride_pipeline.release.formats import date_text, write_yaml
from ride_pipeline.release.graphs import export_graphs


def export_gold(tier: BuiltTier, target: Path, dataset: str) -> None:
    """Write `target/gold/<tier>/<dataset>`. That folder appears whole, or not at all."""
    folder = target / "gold" / tier.name / dataset
    aside = folder.with_name(f".{dataset}.tmp")
    shutil.rmtree(aside, ignore_errors=True)
    aside.mkdir(parents=True)
    try:
        DATASETS[dataset](tier, aside)
        shutil.rmtree(folder, ignore_errors=True)
        aside.rename(folder)
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def _export_core(tier: BuiltTier, folder: Path) -> None:
    summary, table = tier.artifacts.summary, tier.eval_table()
    parameters = {
        "start_train_day": str(summary.train_first_day),
        "end_train_day": str(summary.train_last_day),
        "start_test_day": str(summary.test_first_day),
        "end_test_day": str(summary.test_last_day),
        "n_train": summary.train_snapshots,
        "n_test": summary.test_snapshots,
        **FIXED_RULES,
        "tail_safety_buffer_min": TAIL_SEC // 60,
        "seed": summary.seed,
        **({} if summary.weather else {"weather": False}),
    }
    snapshots = {
        f"{split}_snapshots": np.datetime_as_string(moments(found.times), "ns").tolist()
        for split, found in (("train", tier.train), ("test", tier.test))
    }
    write_yaml(folder / "dataset_core_spec.yaml", parameters | snapshots)
    metadata = {
        "created_at_utc": datetime.now(UTC).isoformat(timespec="seconds"),
        "fingerprint": summary.fingerprint,
        "made_up": summary.made_up,
        "parameters": parameters,
        "counts": {
            "n_train_snapshots": summary.train_snapshots,
            "n_test_snapshots": summary.test_snapshots,
            "n_test_eval_rows": len(table),
        },
    }
    write_yaml(folder / "metadata.yaml", metadata)
    types = [field.with_type(pa.float32()) if "delay" in field.name else field for field in table.schema]
    _write_parquet(folder / "test_eval_table.parquet", table.cast(pa.schema(types)))


def _export_graph_event(tier: BuiltTier, folder: Path) -> None:
    test, links = tier.test, tier.artifacts.network.links
    journeys, journey = test.journeys, test.state.journey
    _write_parquet(folder / "node_links.parquet", links)
    times = tier.artifacts.travel_times.to_pandas().set_index(graph_event.KEY).to_dict("index")
    (folder / "travel_time_samples.pkl").write_bytes(pickle.dumps(times))
    (folder / "test").mkdir()
    events = {
        "train_id": pa.array(journeys.train_id, pa.string()).take(journeys.journey_of_event),
        "service_date": journeys.service_date[journeys.journey_of_event],
        "op_id": journeys.op_id,
        "event_type": pa.array(EVENT_TYPES).take(journeys.event_type),
        "planned_ts": moments(journeys.planned),
        "line_dep": pa.array(journeys.dep_line).cast(pa.string()),
        "line_arr": pa.array(journeys.arr_line).cast(pa.string()),
    }
    _write_parquet(folder / "test/events.parquet", events)
    keys = test.keys()
    rows = {
        **dict(zip(keys.column_names, keys.columns, strict=True)),
        "current_event_idx": test.state.passed.astype(np.int64) - 1,
        "last_known_delay": test.state.last_known_delay.astype(float),
        "train_relation": pa.array(journeys.profile.category_names).take(graph_event.categories(journeys)[journey]),
        "path": _paths(journeys).take(journey),
    }
    _write_parquet(folder / "test/journeys.parquet", rows)


def _paths(journeys: Journeys) -> pa.Array:
    """Rebuild silver's `deduced_paths` from the journeys' routes."""
    starts = np.delete(journeys.first_step[:-1], journeys.last)
    is_link = journeys.route > 0
    hops = pa.ListArray.from_arrays(
        offsets(is_link)[np.append(starts, len(is_link))].astype(np.int32),
        (journeys.route[is_link] >> 1).astype(np.int64),
        mask=pa.array(journeys.route[starts] == UNKNOWN),
    )
    return pa.ListArray.from_arrays((journeys.first - np.arange(len(journeys.first))).astype(np.int32), hops)


def _write_parquet(path: Path, columns: pa.Table | dict[str, object]) -> None:
    """Write with the authors' types: dates as text, and times in nanoseconds, which their simulator assumes."""
    table = pa.table(columns).replace_schema_metadata()
    for position, field in enumerate(table.schema):
        if pa.types.is_timestamp(field.type):
            table = table.set_column(position, field.name, pc.cast(table[field.name], pa.timestamp("ns")))
        elif pa.types.is_date(field.type):
            table = table.set_column(position, field.name, [date_text(table[field.name].to_numpy())])
    pq.write_table(table, path)


DATASETS: dict[str, Callable[[BuiltTier, Path], None]] = {
    "core": _export_core,
    "graph_event": _export_graph_event,
    "tabular": export_tabular,
    "sequential": export_sequential,
    "gnn": export_graphs,
}
