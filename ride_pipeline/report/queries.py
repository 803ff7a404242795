"""Queries on silver for the report. Events are read a month at a time, so memory does not grow with the years."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import pandas as pd

from ride_pipeline.report.maps import RailMap
from ride_pipeline.runtime.progress import progress
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES
from ride_pipeline.store.tables.silver import CLEANING_COUNTS, EVENTS, JOURNEYS, PATHS

LATE_SEC = 360  # Infrabel's threshold

_TABLES = (OP_NODES, LINE_SECTIONS, NODE_LINKS, EVENTS, JOURNEYS, PATHS, CLEANING_COUNTS)


@dataclass(frozen=True)
class Overview:
    punctuality: pd.DataFrame
    links: pd.DataFrame  # with their trains, and the delay gained on them
    points: pd.DataFrame  # with their arrivals, and the mean delay
    rail_map: RailMap

    @classmethod
    def read(cls, folder: DataFolder) -> Self | None:
        """Aggregate silver, or return None if it has no journey."""
        punctuality = select(folder, sql.query("report/punctuality.sql"), late_sec=LATE_SEC)
        if not punctuality.journeys.any():
            return None
        links, points = _traffic(folder)
        return cls(punctuality, links, points, RailMap(select(folder, "from silver.line_sections"), links, points))

    @property
    def total(self) -> pd.Series:
        return self.punctuality[self.punctuality.is_total].iloc[0]

    def by(self, column: str) -> pd.DataFrame:
        """Return the punctuality by day, month, hour or train_type."""
        return self.punctuality.dropna(subset=column).set_index(column)


def select(folder: DataFolder, query: str, month: str | None = None, **parameters: Any) -> pd.DataFrame:
    """Run a query on all of silver, or on one month of it."""
    with sql.connect(folder) as db:
        for table in _TABLES:
            sql.expose(db, folder, table, [month] if month and table.by == EVENTS.by else None)
        return db.execute(query, parameters).df()


def select_day(folder: DataFolder, name: str, day: date, **parameters: Any) -> pd.DataFrame:
    return select(folder, sql.query(name), f"{day:%Y-%m}", day=day, **parameters)


def _traffic(folder: DataFolder) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sum the analysts' views of links and points over the months."""
    links, points = [], []
    for month in progress(folder.partitions(EVENTS), "Reading silver", unit="month"):
        links.append(select(folder, sql.query("views/link_traffic.sql"), month))
        points.append(select(folder, sql.query("views/punctuality_by_station.sql"), month))
    every_point = pd.concat(points).eval("delay_sec = mean_delay_sec * arrivals")
    sections = select(folder, "select link_id, line_section_id from silver.node_links")
    return (
        _added_up(pd.concat(links), "link_id", ["trains", "delay_gained_sec"]).merge(sections),
        _added_up(every_point, "op_id", ["arrivals", "on_time", "delay_sec"]),
    )


def _added_up(months: pd.DataFrame, key: str, sums: list[str]) -> pd.DataFrame:
    described = months.filter(regex="_id$|_name$|^op_type$|^lat$|^lon$").drop_duplicates(key)
    return described.join(months.groupby(key)[sums].sum(), on=key)
