"""The Python API: a data folder's tables, datasets, forecasts and scores."""

import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import duckdb
import pandas as pd

from ride_pipeline.benchmark.evaluation import evaluate
from ride_pipeline.benchmark.forecaster import Forecaster
from ride_pipeline.benchmark.leaderboard import Standing, leaderboard
from ride_pipeline.benchmark.scores import Scores
from ride_pipeline.errors import RideError
from ride_pipeline.gold.tier.dataset import Dataset
from ride_pipeline.gold.tier.definition import SPLITS
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.store import sql
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.registry import TABLES, VIEWS
from ride_pipeline.store.schema import By


def open_data(path: str | os.PathLike[str] | None = None) -> "Data":
    """Open the data folder at `path`, else at `RIDE_DATA`, else `./data`."""
    return Data(path)


class Data:
    """A data folder. Nothing here changes its data or takes a lock on it."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self._folder = DataFolder(path)
        self.path: Path = self._folder.root
        if not self._folder.exists:
            raise RideError(f"{self.path} has no data yet. Run `ride ingest PATH`, `ride fetch` or `ride demo`.")

    def __repr__(self) -> str:
        return f"Data({str(self.path)!r})"

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Run a query and return its rows. Values go in `parameters`, for `?` or `$name` in the query."""
        try:
            with open_catalog(self._folder) as db:
                return db.execute(query, parameters).df()
        except duckdb.Error as error:
            raise RideError(str(error)) from None

    def table(self, name: str, partition: str | None = None) -> pd.DataFrame:
        """Read a table or view, such as `silver.events`, or one partition of it: a month (`2025-03`) or a tier."""
        tables = {table.key: table for table in (*TABLES, *VIEWS)}
        if name not in tables:
            raise RideError(f"There is no table {name!r}. The tables are {', '.join(tables)}.")
        if partition is None:
            return self.sql(f"from {name}")
        known = [] if tables[name].by == By.NOTHING else self._folder.partitions(tables[name])
        if partition not in known:
            raise RideError(f"{name} has no partition {partition!r}. It has {', '.join(known) or 'none'}.")
        return self.sql(sql.published(self._folder, tables[name], [partition]))

    def dataset(
        self, name: Literal["tabular", "sequential", "graph"], tier: str, split: Literal["train", "test"] = "train"
    ) -> Dataset:
        """Open one split of a built tier, to read it in batches of scaled arrays."""
        if split not in SPLITS:
            raise RideError(f"There is no split {split!r}. The splits are {' and '.join(SPLITS)}.")
        built = BuiltTier(self._folder, tier)
        return Dataset(name, built.read(split), built.artifacts)

    def forecaster(self, model: str, tier: str, run: str | None = None) -> Forecaster:
        """Load a trained model once, for many forecasts. By default it is the run that was trained last."""
        return Forecaster(self._folder, model, tier, run)

    def predict(
        self,
        model: str,
        tier: str,
        at: datetime | str,
        *,
        train: str | int | None = None,
        events: str | os.PathLike[str] | None = None,
    ) -> pd.DataFrame:
        """Forecast the trains running at `at`, like `ride predict`: a row for each coming event, in seconds."""
        return self.forecaster(model, tier).predict(at, train, events)

    def evaluate(self, predictions: pd.DataFrame | str | os.PathLike[str], tier: str) -> Scores:
        """Score predictions of the test split, from a file or a frame, like `ride evaluate`."""
        return evaluate(self._folder, tier, predictions)

    def leaderboard(self, tier: str) -> list[Standing]:
        """List the trained models' scores, the lowest MAE first, like `ride leaderboard`."""
        return leaderboard(self._folder, tier)
