"""Opening a tier that has been built."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.parquet as pq

from ride_pipeline.errors import RideError
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.history.loader import History
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.profile import RailwayProfile
from ride_pipeline.gold.snapshots import storage
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.definition import definition
from ride_pipeline.gold.weather import Weather
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.schema import Table
from ride_pipeline.store.tables import gold

_DATASETS = (gold.TABULAR, gold.SEQUENTIAL, gold.GRAPH, gold.GRAPH_EVENT)
_PINNED = (gold.TIERS, gold.POINTS, gold.LINKS, *_DATASETS)


@dataclass(frozen=True)
class Summary:
    """The tier's row in `gold.tiers`."""

    fingerprint: str
    train_first_day: date
    train_last_day: date
    test_first_day: date
    test_last_day: date
    train_snapshots: int
    test_snapshots: int
    seed: int
    weather: bool
    made_up: bool
    missing_months: list[str]
    profile: RailwayProfile

    @classmethod
    def of(cls, table: pa.Table) -> Self:
        """Read the row. That of the first release has no profile, and gets Infrabel's."""
        (row,) = table.to_pylist()
        profile = {field.name: row.pop(field.name) for field in fields(RailwayProfile) if field.name in row}
        return cls(**row, profile=RailwayProfile(**profile))

    @property
    def caveats(self) -> list[str]:
        """What every result on the tier must say."""
        return ["made-up data"] * self.made_up + ["no weather"] * (not self.weather)


class TierArtifacts:
    """A tier's summary, network and statistics. A saved model keeps a copy, and so outlives the tier's version."""

    def __init__(self, tables: dict[Table, pa.Table]) -> None:
        self._tables = tables
        self.summary = Summary.of(tables[gold.TIERS])
        self.network = RailNetwork(tables[gold.POINTS], tables[gold.LINKS])
        self.tabular, self.sequential, self.graph = (Scaling.from_table(tables[table]) for table in _DATASETS[:3])
        self.travel_times = tables[gold.GRAPH_EVENT]

    def save(self, directory: Path) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        for table, rows in self._tables.items():
            pq.write_table(rows, directory / f"{table.name}.parquet", compression="zstd")

    @classmethod
    def load(cls, directory: Path) -> Self:
        return cls({table: _read(directory / f"{table.name}.parquet") for table in _PINNED})


class BuiltTier:
    """One version of a tier. Its splits are read when first used, compact, and then stay in memory."""

    def __init__(self, folder: DataFolder, name: str) -> None:
        self.folder, self.name = folder, name
        if name not in folder.partitions(gold.TIERS):
            definition(folder, name)
            raise RideError(f"Tier {name} has not been built. Run `ride build --tier {name}`.")
        self._version = self._whole_version()
        self.artifacts = TierArtifacts({table: _read(folder.file(table, name)) for table in _PINNED})
        self._require_same_version()

    @cached_property
    def train(self) -> Snapshots:
        return self.read("train")

    @cached_property
    def test(self) -> Snapshots:
        return self.read("test")

    def read(self, split: str) -> Snapshots:
        """Read a split without keeping it in memory."""
        snapshots = read_split(self.folder, self.name, split)
        self._require_same_version()
        return snapshots

    def eval_table(self) -> pa.Table:
        table = _read(self.folder.file(gold.EVAL_TABLE, self.name))
        self._require_same_version()
        return table

    @contextmanager
    def same_version(self) -> Iterator[None]:
        """Refuse what the block reads of the tier's files, if they are no longer of this version."""
        self._require_same_version()
        yield
        self._require_same_version()

    def _whole_version(self) -> str:
        """The core's digest, if all four datasets were made from it. A build removes the manifests first."""
        manifests = Manifests(self.folder)
        core = manifests.get(gold.TIERS, self.name)
        datasets = [manifests.get(table, self.name) for table in _DATASETS]
        if not core or not all(found and core.digest in found.sources.values() for found in datasets):
            raise RideError(f"Tier {self.name} is only partly built. Run `ride build --tier {self.name}`.")
        return core.digest

    def _require_same_version(self) -> None:
        if self._whole_version() != self._version:
            raise RideError(f"Tier {self.name} was rebuilt while it was being read. Run this again.")


def read_split(folder: DataFolder, tier: str, split: str) -> Snapshots:
    network, profile = read_network_and_profile(folder, tier)
    times = storage.load_times(folder.file(gold.SNAPSHOTS, tier), split)
    return Snapshots(
        times=times,
        journeys=storage.load_journeys(folder.file(gold.ACTIVE_JOURNEYS, tier), split, network, profile),
        state=storage.load_state(folder.file(gold.STATE, tier), split),
        network=network,
        weather=Weather.from_table(_read(folder.file(gold.HOURLY_WEATHER, tier)), network),
        history=History(folder, int(times[-1]), profile),
    )


def read_network_and_profile(folder: DataFolder, tier: str) -> tuple[RailNetwork, RailwayProfile]:
    network = RailNetwork(_read(folder.file(gold.POINTS, tier)), _read(folder.file(gold.LINKS, tier)))
    return network, Summary.of(_read(folder.file(gold.TIERS, tier))).profile


def _read(path: Path) -> pa.Table:
    return pq.ParquetFile(path).read()
