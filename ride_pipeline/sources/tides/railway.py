"""Noticing that a TIDES or GTFS file is another railway's, or that `[railway]` has not been set."""

from collections.abc import Iterator
from pathlib import Path

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.text import first_few
from ride_pipeline.sources.files.encodings import require_known_encoding
from ride_pipeline.sources.gtfs.stops import STOP_LIST, STOPS_CACHE, TIMETABLE
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.sources.source import Incoming
from ride_pipeline.sources.tides.read import STOP_VISITS, TIDES_CACHE
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder

_LEAST_SHARED = 0.1  # of the stop ids of the file that has fewer
_SAME_STOP_KM = 20
_SAME_NETWORK_KM = 50
_WESTERN_LON = 12  # Czechia and Slovenia, the nearest countries with another code page, lie east of it


def require_same_railway(db: sql.Connection, incoming: Incoming, kind: str, parsed: Path) -> None:
    """Refuse stop visits or stops that fit none of the folder's earlier files, unless `--replace` was given.

    Two files fit if they share stop ids. Two lists of stops fit by place: their shared ids are at the same places or,
    if they share none because the stops were renumbered, their stops lie close to each other.
    """
    db.execute(
        "create or replace macro km_between(lat, lon, to_lat, to_lon) as "
        "111.2 * sqrt((lat - to_lat) ** 2 + ((lon - to_lon) * cos(radians(lat))) ** 2)"
    ).fetchall()
    cause = None
    for earlier_kind, earlier in () if incoming.replace else _earlier_files(incoming):
        db.execute(f"create or replace temp view new as {_stops(kind, parsed)}").fetchall()
        db.execute(f"create or replace temp view old as {_stops(earlier_kind, earlier)}").fetchall()
        shared, moved_km, apart_km, examples = db.execute(sql.query("raw/stop_overlap.sql")).fetchall()[0]
        if moved_km is not None and shared >= _LEAST_SHARED and moved_km > _SAME_STOP_KM:
            cause = f"its stops lie about {moved_km:,.0f} km from those that have the same ids in this data folder"
            break
        if shared >= _LEAST_SHARED or (apart_km is not None and apart_km <= _SAME_NETWORK_KM):
            return
        cause = cause or (
            f"its stops lie about {apart_km:,.0f} km from those in this data folder"
            if apart_km
            else f"its stop ids ({first_few([repr(text[:30]) for text in examples])}, ...) are not those of this folder"
        )
    if cause:
        raise RideError(
            f"{incoming.name} seems to be another railway's: {cause}. One data folder holds one railway, so ingest it "
            "into another (`ride --data NEW ingest ...`). If it is the same railway, use `ride ingest --replace`."
        )


def require_sure_encoding(db: sql.Connection, incoming: Incoming, kind: str, parsed: Path) -> None:
    """Refuse an ambiguous code page if `[railway]` names no country, unless the stops lie in the West."""
    railway = incoming.folder.settings.railway
    if railway.country and railway.model_fields_set & {"country", "timezone"}:
        return
    if kind not in (STOP_LIST, TIMETABLE):
        kind, parsed = next(_earlier_files(incoming), (STOP_VISITS, parsed))
    lon = None
    if kind != STOP_VISITS:
        ((lon,),) = db.execute(f"select median(lon) from ({_stops(kind, parsed)}) where lon <> 0").fetchall()
    if lon is None or lon >= _WESTERN_LON:
        require_known_encoding(incoming.path, incoming.name, None, strict=True)


def _earlier_files(incoming: Incoming) -> Iterator[tuple[str, Path]]:
    """The parsed lists of stops, which tell more, and then the stop visits. The latest come first."""
    for cache, kinds in ((STOPS_CACHE, (STOP_LIST, TIMETABLE)), (TIDES_CACHE, (STOP_VISITS,))):
        for raw in reversed(raw_files(incoming.folder, *kinds)):
            if cache.path(incoming.folder, raw).exists() or raw.intact(incoming.folder):
                yield raw.kind, cache.get(incoming.folder, raw, incoming.scratch)


def _stops(kind: str, parsed: Path) -> str:
    place = "null::double as lat, null::double as lon" if kind == STOP_VISITS else "stop_lat as lat, stop_lon as lon"
    return rf"select distinct regexp_replace(stop_id, '^(\d+)\.0$', '\1') as stop_id, {place} from {sql.scan([parsed])}"


def setting_warning(db: sql.Connection, folder: DataFolder, places: str) -> str | None:
    """A warning if Belgium's time zone applies only by default, and the `lat` and `lon` of a query are not Belgian."""
    if "timezone" in folder.settings.railway.model_fields_set:
        return None
    ((belgian,),) = db.execute(
        f"select median(lat) between 49.4 and 51.6 and median(lon) between 2.5 and 6.5 from ({places})"
    ).fetchall()
    if belgian:
        return None
    return (
        f"{'No station has a position' if belgian is None else 'The stations are not in Belgium'}, and "
        f"{folder.settings_file} gives no time zone, so all clock times are Brussels'. Set name, timezone and country "
        "under [railway] there. The next build corrects the tables."
    )
