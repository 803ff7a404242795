"""How current each source is. Data can be late only in a folder that is meant to be kept current."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from ride_pipeline.pipeline.failures import fetch_failures
from ride_pipeline.runtime.clock import BRUSSELS, month_before
from ride_pipeline.sources.infrabel.calendar import own_months
from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.open_meteo.plan import calls_for, missing_weather
from ride_pipeline.sources.open_meteo.quota import Ledger
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.sources.registry import rail_days
from ride_pipeline.sources.weather.coverage import weather_files
from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel

DAILY_DUE_AT = time(9)  # in Brussels, where the file appears by 07:00
MONTHLY_DUE_ON = 12  # of the next month; it appears around the 5th
WEATHER_DUE_AFTER = timedelta(days=10)  # the archive may lag by five days
WEATHER_STANDSTILL = timedelta(days=3)  # weather that is still catching up is not late


@dataclass(frozen=True)
class Freshness:
    source: str  # daily, monthly, network or weather
    latest: str | None  # the last day or month there is; for the network, the day it arrived
    late: bool
    note: str = ""

    def __str__(self) -> str:
        return f"{self.source}: {self.latest or 'none'}{' (late)' * self.late}. {self.note}".rstrip()


def keep_current(folder: DataFolder) -> None:
    """From now on, data in this folder can be late."""
    if not _kept_current_since(folder):
        write_text(folder.state / "kept-current", f"{datetime.now(UTC).isoformat()}\n")


def downloads_by_default(folder: DataFolder) -> bool:
    """Not into made-up data, nor into ingested data unless the folder is kept current."""
    only_fetched = all(raw.fetched for raw in raw_files(folder))
    return not folder.settings.made_up and (only_fetched or bool(_kept_current_since(folder)))


def left_to_fetch(folder: DataFolder, now: datetime) -> str | None:
    """What another refresh today could still bring."""
    if failed := next(iter(fetch_failures(folder)), None):
        return f"{failed} failed"
    if is_infrabel(folder) and max(rail_days(folder), default=date.min) < now.date() - timedelta(days=1):
        return "the daily file was the old one"
    overdue = [need for need in missing_weather(folder) if need.first_day < (now - WEATHER_DUE_AFTER).date()]
    if overdue and Ledger.load(folder, now.timestamp()).left(now.timestamp()) >= overdue[0].calls_per_point:
        return "weather was waiting for quota"
    return None


def freshness(folder: DataFolder, now: datetime | None = None) -> list[Freshness]:
    """How current each source is. Of another railway than Infrabel's, only the weather is downloaded."""
    now = (now or datetime.now(UTC)).astimezone(folder.settings.railway.zone)
    since = None if folder.settings.made_up else _kept_current_since(folder)
    rail = [_daily(folder, now, since), _monthly(folder, now, since), _network(folder)] if is_infrabel(folder) else []
    return [*rail, _weather(folder, now, since)]


def _kept_current_since(folder: DataFolder) -> datetime | None:
    try:
        return datetime.fromisoformat((folder.state / "kept-current").read_text().strip())
    except (FileNotFoundError, ValueError):
        return None


def _daily(folder: DataFolder, now: datetime, since: datetime | None) -> Freshness:
    latest = max(rail_days(folder), default=None)
    due = now.date() - timedelta(days=1 if now.time() >= DAILY_DUE_AT else 2)
    late = bool(since) and (latest or date.min) < due
    return Freshness("daily", str(latest) if latest else None, late, f"{due} is due. Run `ride refresh`." * late)


def _monthly(folder: DataFolder, now: datetime, since: datetime | None) -> Freshness:
    latest = max((month for raw in raw_files(folder, Kind.MONTHLY) for month in own_months(raw)), default=None)
    due = month_before(now.date() - timedelta(days=MONTHLY_DUE_ON - 1))
    late = bool(since) and (latest or "") < due
    return Freshness("monthly", latest, late, f"{due} is due. Run `ride refresh`." * late)


def _network(folder: DataFolder) -> Freshness:
    arrivals = [raw.arrived_at.astimezone(BRUSSELS).date() for raw in raw_files(folder, Kind.POINTS, Kind.SECTIONS)]
    return Freshness("network", str(max(arrivals)) if arrivals else None, late=False)


def _weather(folder: DataFolder, now: datetime, since: datetime | None) -> Freshness:
    files = weather_files(folder)
    latest = max((raw.details["last_day"] for raw in files), default=None)
    needs = missing_weather(folder) if since else []
    if not since or not needs:
        return Freshness("weather", latest, late=False)
    standstill = now - max([since, *(raw.arrived_at for raw in files)])
    late = needs[0].first_day < (now - WEATHER_DUE_AFTER).date() and standstill > WEATHER_STANDSTILL
    note = f"{calls_for(needs):,.0f} calls are still to be made, from {needs[0].first_day} on."
    return Freshness("weather", latest, late, note + " Run `ride refresh`." * late)
