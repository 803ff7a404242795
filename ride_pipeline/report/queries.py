"""What the sections read from silver. Punctuality and time lost come from the analysts' tables and views."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from ride_pipeline.config import Railway
from ride_pipeline.report.maps import RailMap
from ride_pipeline.runtime.clock import days_of, months_between
from ride_pipeline.store import sql
from ride_pipeline.store.catalog import POINT_TOTALS, months_without_trips, point_totals_view
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.summaries import NO_MONTH, monthly_summaries, summary
from ride_pipeline.store.tables.trips import STOP_VISITS, TRIPS
from ride_pipeline.store.tables.weather import WEATHER


@dataclass(frozen=True)
class Silver:
    """A folder's open catalog. Queries aggregate in DuckDB, so what reaches Python stays small over the years."""

    folder: DataFolder
    db: sql.Connection

    def __post_init__(self) -> None:
        """Have the views of stations take each month's kept totals, in place of a pass over all stop visits."""
        months = monthly_summaries(self.folder, "point_totals", sql.query(POINT_TOTALS), [STOP_VISITS])
        self.db.register("month_totals", months)
        self.db.execute(point_totals_view(sql.query("report/point_totals.sql"))).fetchall()

    def select(self, query: str, **parameters: Any) -> pd.DataFrame:
        return self.db.execute(query, parameters).df()

    def query(self, name: str, **parameters: Any) -> pd.DataFrame:
        """Run `sql/report/<name>.sql`."""
        return self.select(sql.query(f"report/{name}.sql"), **parameters)

    def by_month(self, name: str, table: Table, **parameters: Any) -> pd.DataFrame:
        """Run `sql/report/<name>.sql` on each month of a large table, and return all their rows."""
        select = sql.query(f"report/{name}.sql")
        return self.db.from_arrow(monthly_summaries(self.folder, name, select, [table], parameters)).df()

    def of_tier(self, name: str, table: Table, tier: str, **parameters: Any) -> pd.DataFrame:
        """Run `sql/report/<name>.sql` on a tier's partition of a large table, unless its result is kept."""
        rows = summary(self.folder, f"{name}/{tier}", sql.query(f"report/{name}.sql"), {table: [tier]}, parameters)
        return self.db.from_arrow(rows).df()

    @cached_property
    def by_weather(self) -> pd.DataFrame:
        """`measured`, `on_time_pct` and `mean_delay_min` in each `weather`, the commonest first."""

        def reads(month: str) -> dict[Table, list[str]]:
            first, last = days_of(month)
            return {TRIPS: [month], WEATHER: months_between(first - timedelta(days=1), last + timedelta(days=1))}

        view = f"create view silver.trip_weather as {sql.query('views/trip_weather.sql')}"
        statements = ";".join(
            [sql.query("macros/punctuality.sql"), view, sql.query("views/punctuality_by_weather.sql")]
        )
        months = self.folder.partitions(TRIPS) or [NO_MONTH]
        parts = [summary(self.folder, f"by_weather/{month}", statements, reads(month)) for month in months]
        self.db.register("months_by_weather", self.db.from_arrow(pa.concat_tables(parts)).df())
        return self.query("punctuality_by_weather")

    @cached_property
    def has_trips(self) -> bool:
        """Whether every month is in silver.trips. If not, the older views count the benchmark's trains."""
        return not months_without_trips(self.folder)

    @property
    def has_weather(self) -> bool:
        return bool(self.folder.partitions(WEATHER)) and len(self.select("from silver.weather limit 1")) > 0

    @property
    def on_time_sec(self) -> int:
        """The railway's threshold. The views of an earlier release's months know only the default."""
        return (self.folder.settings.railway if self.has_trips else Railway()).on_time_sec

    @property
    def threshold(self) -> str:
        """The on-time threshold in words, such as `6 min` or `2 min 30 s`."""
        parts = zip(divmod(self.on_time_sec, 60), ("min", "s"), strict=True)
        return " ".join(f"{count} {unit}" for count, unit in parts if count)

    @cached_property
    def days(self) -> pd.DataFrame:
        """Punctuality by service day, indexed by date."""
        return self._punctuality("day")

    @cached_property
    def months(self) -> pd.DataFrame:
        """Punctuality by month, indexed by its first day."""
        return self._punctuality("month")

    @cached_property
    def total(self) -> pd.Series:
        """Punctuality over all days."""
        return self._punctuality(None).iloc[0]

    @cached_property
    def caveats(self) -> pd.Series:
        """Counts of the trips that a reader must be told about, as `sql/report/caveats.sql` names them."""
        return self.query("caveats", on_time_sec=self.on_time_sec).iloc[0]

    @cached_property
    def points(self) -> pd.DataFrame:
        """Every point, with its position and the punctuality of the trains that stop there."""
        return self.query("points")

    @cached_property
    def rail_map(self) -> RailMap:
        sections = self.select("from silver.line_sections where geoshape is not null")
        return RailMap(self.points, self.query("links"), sections)

    def _punctuality(self, period: str | None) -> pd.DataFrame:
        return self.query("punctuality_by_period", period=period).set_index("period")
