"""Scoring anyone's predictions. Rows are matched by their keys, never by position."""

import numpy as np
import pandas as pd
from pydantic import Field

from ride_pipeline.benchmark.bootstrap import DailyErrors
from ride_pipeline.benchmark.predictions import COLUMNS, KEYS
from ride_pipeline.benchmark.scores import ROWS_AT_ONCE, Scores, score
from ride_pipeline.benchmark.submission import Predictions, read_predictions, source_name
from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Floats, Indices, Mask, batches
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Forecast
from ride_pipeline.store.folder import DataFolder

_LARGEST_DELAY = 1e9  # beyond thirty years, it stands for no value


class Evaluation(Scores):
    tier: str
    fingerprint: str
    caveats: list[str]
    daily: DailyErrors | None = Field(default=None, exclude=True)


def evaluate(folder: DataFolder, tier: str, predictions: Predictions) -> Evaluation:
    """Score a file or a table on the tier's test split. The values are taken as they are, with no clipping."""
    built, name = BuiltTier(folder, tier), source_name(predictions)
    test, summary = built.test, built.artifacts.summary
    wanted = test.keys().to_pandas(date_as_object=False).astype({"service_date": "datetime64[s]"})
    given = read_predictions(predictions, wanted, folder.settings.railway.zone)
    order = _order(given, wanted, name, tier)
    valid = np.concatenate([test.targets(rows).valid for rows in batches(test.rows, ROWS_AT_ONCE)])
    has_interval = any(column in given for column in COLUMNS["low"] + COLUMNS["high"])
    parts = {part: _slots(given, order, valid, part, name) for part in (COLUMNS if has_interval else ["delay"])}
    if has_interval and len(crossed := np.argwhere(valid & (parts["low"] > parts["high"]))):
        row, slot = crossed[0]
        raise RideError(
            f"{name}: an interval's low end is above its high end for {len(crossed):,} of the targets, "
            f"such as {COLUMNS['low'][slot]} of {_label(wanted.iloc[row])}."
        )
    scores = score(test, Forecast(parts["delay"], parts.get("low"), parts.get("high")))
    return Evaluation(**scores.model_dump(), tier=tier, fingerprint=summary.fingerprint, caveats=summary.caveats)


def _order(given: pd.DataFrame, wanted: pd.DataFrame, name: str, tier: str) -> Indices:
    """Find the row of `given` for each row of the test split. Missing, doubled and extra keys are refused."""
    keys = given[list(KEYS)]
    place = pd.MultiIndex.from_frame(wanted).get_indexer(pd.MultiIndex.from_frame(keys))
    copies = np.bincount(place[place >= 0], minlength=len(wanted))
    faults = {"missing": wanted[copies == 0], "doubled": wanted[copies > 1], "extra": keys[place < 0]}
    if named := [f"{len(rows):,} {kind}, such as {_label(rows.iloc[0])}" for kind, rows in faults.items() if len(rows)]:
        if wanted.ts.dt.second.any() and not keys.ts.dt.second.any():
            advice = "Its times have lost their seconds, as spreadsheets save them. Give ts a format with seconds."
        else:
            advice = "Give one row for each ts, train_id and service_date of that tier in gold.eval_table."
        raise RideError(f"{name} does not have the keys of tier {tier}: {'; '.join(named)}.\n{advice}")
    return np.argsort(place)


def _slots(given: pd.DataFrame, order: Indices, valid: Mask, part: str, name: str) -> Floats:
    """Take the delays or one end of the interval, as (rows, 15) seconds. A target without a value is refused."""
    columns = COLUMNS[part]
    if lacking := [column for slot, column in enumerate(columns) if column not in given and valid[:, slot].any()]:
        more = f", and {len(lacking) - 1} more like it" * (len(lacking) > 1)
        raise RideError(f"{name} lacks the column {lacking[0]}{more}.")
    values: Floats = given.reindex(columns=columns).to_numpy(np.float64)[order]
    if len(empty := np.argwhere(valid & ~(np.abs(values) < _LARGEST_DELAY))):
        row, slot = empty[0]
        raise RideError(
            f"{name} has no usable value for {len(empty):,} of the targets, "
            f"such as {columns[slot]} of {_label(given.iloc[order[row]])}."
        )
    return values


def _label(key: pd.Series) -> str:
    return f"train {key.train_id} of {key.service_date:%Y-%m-%d} at {key.ts}"
