"""The tabular and the sequential dataset as `.npy` files, written batch by batch."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Array, Floats, Indices, batches, moments
from ride_pipeline.gold.datasets import sequential, tabular
from ride_pipeline.gold.datasets.scaling import Scaling, names
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.release.formats import date_text, normalization, write_yaml
from ride_pipeline.runtime.progress import progress
from ride_pipeline.runtime.threads import in_threads

Inputs = Callable[[Snapshots, Indices, Scaling], dict[str, Floats]]

_COLUMNS = np.array(names(tabular.FEATURES))
_SCHEME = {
    "md_columns": ["snapshot_ts", "train_id", "service_date"],
    "y_columns": names(tabular.TARGETS),
    "y_mask_columns": [f"is_target_valid_{slot}" for slot in sequential.FUTURE_SLOTS],
    "x_columns": _COLUMNS.tolist(),
}


def export_tabular(tier: BuiltTier, folder: Path) -> None:
    _export(tier, folder, tier.artifacts.tabular, _SCHEME, lambda *batch: {"x": tabular.inputs(*batch)})


def export_sequential(tier: BuiltTier, folder: Path) -> None:
    scheme = _SCHEME | {
        "x_static_columns": _COLUMNS[sequential.STATIC].tolist(),
        "x_past_step_columns": _COLUMNS[sequential.PAST[0]].tolist(),
        "x_future_step_columns": _COLUMNS[sequential.FUTURE[0]].tolist(),
        "past_slots": sequential.PAST_SLOTS,
        "future_slots": sequential.FUTURE_SLOTS,
    }
    _export(tier, folder, tier.artifacts.sequential, scheme, lambda *batch: sequential.inputs(*batch)._asdict())


def _export(tier: BuiltTier, folder: Path, scaling: Scaling, scheme: dict[str, Any], inputs: Inputs) -> None:
    own_names = tier.artifacts.summary.profile.feature_names
    scheme = {key: own_names(value) if key.endswith("_columns") else value for key, value in scheme.items()}
    write_yaml(folder / "scheme.yaml", scheme)
    write_yaml(folder / "normalization.yaml", normalization(scaling, [*tabular.FEATURES, *tabular.TARGETS]))
    for split, snapshots in (("train", tier.train), ("test", tier.test)):
        (folder / split).mkdir()
        np.save(folder / split / "md.npy", _row_keys(snapshots))
        _write_arrays(snapshots, scaling, inputs, folder / split)


def _write_arrays(snapshots: Snapshots, scaling: Scaling, inputs: Inputs, folder: Path) -> None:
    def arrays(rows: Indices) -> dict[str, Array]:
        y, valid = tabular.targets(snapshots, rows, scaling)
        return inputs(snapshots, rows, scaling) | {"y": y, "y_mask": valid}

    parts = progress(list(batches(snapshots.rows, 2 * tabular.BATCH_ROWS)), f"Exporting {folder.name} arrays")
    with ExitStack() as stack:
        files = {}
        for batch in in_threads(arrays, parts):
            for name, values in batch.items():
                if name not in files:
                    files[name] = stack.enter_context((folder / f"{name}.npy").open("wb"))
                    shape = snapshots.rows, *values.shape[1:]
                    header = {"descr": values.dtype.str, "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(files[name], header)
                files[name].write(np.ascontiguousarray(values).data)


def _row_keys(snapshots: Snapshots) -> Array:
    """Return each row's snapshot, train and date as objects, which rows share to keep the pickle small."""
    times = pd.DatetimeIndex(moments(snapshots.times)).as_unit("ns").to_numpy(object)
    journeys, state = snapshots.journeys, snapshots.state
    return np.column_stack(
        [times[state.snapshot], journeys.train_id[state.journey], date_text(journeys.service_date)[state.journey]]
    )
