"""The live score: a sample of what was published, against what then happened.

`live/published/<day>/<timestamp>.parquet` has one poll's forecasts, with the operator's and translation's.
"""

from datetime import date, datetime

import numpy as np
import pandas as pd
from pydantic import BaseModel

from ride_pipeline.benchmark.bootstrap import DailyErrors, gap_interval, mae_interval
from ride_pipeline.benchmark.scores import HORIZON_EDGES, HORIZONS, Errors
from ride_pipeline.sources.gtfs.recorded_days import recorded_days, recorded_events
from ride_pipeline.store import sql
from ride_pipeline.store.files import written_aside
from ride_pipeline.store.folder import DataFolder

SAMPLE_EVERY_SEC = 300
DAYS = 30  # the latest that are scored

_KEPT = ["trip", "stop_sequence", "side", "planned", "delay", "low", "high", "operator_delay", "translation"]
_FORECASTERS = ("ours", "operator", "translation")


class LiveStanding(BaseModel):
    model: str  # ours, operator or translation
    mae: float
    rmse: float
    targets: int
    days: int
    mae_interval: tuple[float, float] | None
    gap_interval: tuple[float, float] | None  # of its MAE less ours
    by_horizon: dict[str, Errors]
    coverage: float | None = None  # of our 80% intervals, among the targets that had one
    coverage_by_horizon: dict[str, float] = {}
    models: list[str] = []  # those that ours were made by


def keep_sample(folder: DataFolder, trips: pd.DataFrame, at: int, model: str) -> None:
    """Keep the forecasts of `forecasts.completed` for which the operator has one too."""
    day = datetime.fromtimestamp(at, folder.settings.railway.zone).date()
    chosen = trips[trips.delay.notna() & trips.operator_delay.notna() & ~trips.runs_through & trips.has_plan]
    if len(chosen):
        with written_aside(folder.root / "live" / "published" / str(day) / f"{at}.parquet") as aside:
            rows = chosen[_KEPT].astype(dict.fromkeys(_KEPT[4:], "Int32")).assign(moment=at, model=model)
            rows.to_parquet(aside, index=False, compression="zstd")


def live_leaderboard(folder: DataFolder) -> list[LiveStanding]:
    """Ours, the operator and translation on the same targets, the lowest MAE first. Empty until any has happened."""
    sampled = sorted((folder.root / "live" / "published").glob("????-??-??"))[-DAYS:]
    recorded, parts = recorded_days(folder), []
    for directory in sampled:
        day, files = date.fromisoformat(directory.name), sorted(directory.glob("[0-9]*.parquet"))
        if files and (near := [other for other in recorded if abs((other - day).days) <= 1]):
            with sql.connect(folder) as db:
                db.execute(f"create view published as from {sql.scan(files)}").fetchall()
                events = sql.scan([recorded_events(folder, other) for other in near], by_name=True)
                db.execute(f"create view events as from {events}").fetchall()
                sums = db.execute(sql.query("gtfs/live_errors.sql"), {"edges": list(HORIZON_EDGES)}).df()
            parts += [sums.assign(day=day)] * bool(len(sums))
    if not parts:
        return []
    sums = pd.concat(parts)
    daily = {name: _daily(sums, name) for name in _FORECASTERS}
    return sorted((_standing(name, sums, daily) for name in _FORECASTERS), key=lambda found: found.mae)


def _daily(sums: pd.DataFrame, name: str) -> DailyErrors:
    targets, absolute = (
        sums.pivot_table(column, "day", "bin", "sum").reindex(columns=range(len(HORIZONS))).fillna(0)
        for column in ("targets", f"{name}_absolute")
    )
    return DailyErrors.of(np.array(targets.index, "datetime64[D]").astype(int), targets.to_numpy(), absolute.to_numpy())


def _standing(name: str, sums: pd.DataFrame, daily: dict[str, DailyErrors]) -> LiveStanding:
    def errors(rows: pd.DataFrame) -> Errors:
        if not (count := int(rows.targets.sum())):
            return Errors(mae=None, rmse=None, targets=0)
        absolute, squared = (rows[f"{name}_{kind}"].sum() / count for kind in ("absolute", "squared"))
        return Errors(mae=absolute, rmse=np.sqrt(squared), targets=count)

    found = LiveStanding(
        model=name,
        **errors(sums).model_dump(),
        days=len(daily[name].days),
        mae_interval=mae_interval(daily[name]),
        gap_interval=None if name == "ours" else gap_interval(daily[name], daily["ours"]),
        by_horizon={label: errors(sums[sums.bin == place]) for place, label in enumerate(HORIZONS)},
    )
    if name == "ours":
        bins = sums[sums.intervals > 0].groupby("bin")[["covered", "intervals"]].sum()
        found.models, found.coverage = (
            sorted(set(sums.model)),
            float(bins.covered.sum() / bins.intervals.sum()) if len(bins) else None,
        )
        found.coverage_by_horizon = {HORIZONS[place]: share for place, share in (bins.covered / bins.intervals).items()}
    return found
