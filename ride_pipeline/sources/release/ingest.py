"""Taking in the authors' published silver release and gold cores, which are known by their files' names."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ride_pipeline.config import TIER_NAME
from ride_pipeline.errors import RideError
from ride_pipeline.runtime.text import counted, first_few
from ride_pipeline.sources.files import limits
from ride_pipeline.sources.files.records import parquet_metadata
from ride_pipeline.sources.outcome import Candidate, Ingested, Status
from ride_pipeline.sources.raw import keep, raw_files, repair
from ride_pipeline.sources.release.files import RELEASE, RELEASE_CORE
from ride_pipeline.sources.weather.coverage import WEATHER_FILE
from ride_pipeline.sources.weather.parquet import describe
from ride_pipeline.sources.weather.source import WEATHER_FILES
from ride_pipeline.store.files import file_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS

_SPEC = "dataset_core_spec.yaml"
_SPEC_KEYS = [f"{end}_{split}_day" for split in ("train", "test") for end in ("start", "end")]
_STATIC = ("op_nodes", "line_sections", "node_links")
_FILE = re.compile(r"(op_nodes|line_sections|node_links|weather|(events|journeys)_(20\d\d)(0[1-9]|1[0-2]))\.parquet")
_NOT_SILVER = {"graph_event", "bronze", "raw"}  # folders of the authors' that have files of the same names
_OUR_OWN = {"event_seq", "provisional", "is_current", "stop_id"}
_COLUMNS = {
    table.name: set(table.names) - _OUR_OWN for table in (EVENTS, JOURNEYS, OP_NODES, LINE_SECTIONS, NODE_LINKS)
}


@dataclass(frozen=True)
class _ReleaseFile:
    file: Candidate
    kind: str
    details: dict[str, Any]
    sha256: str


def is_release(files: Sequence[Candidate]) -> bool:
    tables = {found[0] for file in files if (found := _table_of(file))}
    return bool(tables & {"events", "journeys", "node_links"}) or any(Path(file.name).name == _SPEC for file in files)


def ingest_release(folder: DataFolder, files: Sequence[Candidate]) -> list[Ingested]:
    """Check all of a release's files, and then keep them. The caller holds raw's lock."""
    silver = _silver(folder, files)
    cores = [_core(file) for file in files if Path(file.name).name == _SPEC]
    kept = [raw for raw in raw_files(folder) if raw.kind != RELEASE_CORE]
    offered, there = {piece.sha256 for piece in silver}, {raw.sha256 for raw in kept}
    # What is there may be the first files of this very release, from a run that was stopped.
    if not (offered <= there or there <= offered):
        raise RideError(
            f"{folder.root} is not empty, and the published release has its own link ids. "
            "Ingest it into an empty data folder: `ride --data NEW ingest ...`."
        )
    if not silver and not any(raw.kind == RELEASE for raw in kept):
        raise RideError(f"{cores[0].file.name} is a gold core, which needs the published silver release. Ingest both.")
    outcomes = []
    if silver:
        months = sorted({piece.details["month"] for piece in silver if "month" in piece.details})
        what = f"the published silver release: {counted(len(months), 'month')}, {months[0]} to {months[-1]}"
        weather = "" if any(piece.kind == WEATHER_FILE for piece in silver) else ", without weather"
        outcomes.append(_keep_all(folder, silver, what + weather))
    outcomes += [_keep_all(folder, [core], f"the published core of the tier {core.details['tier']}") for core in cores]
    if others := [Path(file.name).name for file in files if not _table_of(file) and Path(file.name).name != _SPEC]:
        outcomes.append(
            Ingested(Status.SKIPPED, f"{counted(len(others), 'other file')} beside the release ({first_few(others)}).")
        )
    return outcomes


def _keep_all(folder: DataFolder, pieces: Sequence[_ReleaseFile], what: str) -> Ingested:
    latest = {_identity(raw.kind, raw.details): raw.sha256 for raw in raw_files(folder)}
    there = {raw.sha256 for raw in raw_files(folder, WEATHER_FILE)}
    new = [p for p in pieces if p.sha256 not in there and latest.get(_identity(p.kind, p.details)) != p.sha256]
    repaired = [piece for piece in pieces if piece not in new and repair(folder, piece.file.path, piece.sha256)]
    for piece in new:
        origin = Path(piece.file.name).name
        licence = WEATHER_FILES.licence if piece.kind == WEATHER_FILE else "CC BY 4.0 (the RIDE dataset)"
        keep(
            folder,
            piece.file.path,
            piece.kind,
            origin=origin,
            licence=licence,
            details=piece.details,
            sha256=piece.sha256,
        )
    if new or repaired:
        return Ingested(Status.KEPT if new else Status.REPAIRED, f"{what}.")
    return Ingested(Status.UNCHANGED, f"{what}. It is already in raw, so nothing changes.")


def _identity(kind: str, details: dict[str, Any]) -> tuple[Any, ...]:
    return kind, details.get("table"), details.get("month"), details.get("tier")


def _table_of(file: Candidate) -> tuple[str, str | None] | None:
    """The silver table that a file is of, and its month if it has one."""
    path = Path(file.name)
    match = _FILE.fullmatch(path.name)
    if not match or ("silver" not in path.parts[-3:] and _NOT_SILVER & set(path.parts[-3:-1])):
        return None
    return (match[2], f"{match[3]}-{match[4]}") if match[2] else (match[1], None)


def _silver(folder: DataFolder, files: Sequence[Candidate]) -> list[_ReleaseFile]:
    """Check the silver files, and list them network first, so that what an interrupted run has kept is usable."""
    found: dict[tuple[str, str | None], Candidate] = {}
    for file in files:
        if (key := _table_of(file)) and found.setdefault(key, file).path != file.path:
            raise RideError(f"{found[key].name} and {file.name} are of two releases. Ingest one.")
    if not found:
        return []
    months = sorted({month for _, month in found if month})
    wanted: list[tuple[str, str | None]] = [(table, None) for table in _STATIC]
    wanted += [(table, month) for month in months or ["YYYY-MM"] for table in ("journeys", "events")]
    if missing := [
        f"{table}{'_' + month.replace('-', '') if month else ''}.parquet"
        for table, month in wanted
        if (table, month) not in found
    ]:
        raise RideError(
            f"{next(iter(found.values())).name} is part of a published release that lacks {first_few(missing)}. "
            "Download all of it, and ingest its folder."
        )
    pieces = [_table(found[key], *key) for key in wanted]
    if (weather := found.get(("weather", None))) and parquet_metadata(weather.path, weather.name).num_rows:
        details = describe(folder, weather.path, weather.name)
        pieces.append(_ReleaseFile(weather, WEATHER_FILE, details, file_digest(weather.path)))
    return pieces


def _table(file: Candidate, table: str, month: str | None) -> _ReleaseFile:
    metadata = parquet_metadata(file.path, file.name)
    header = metadata.schema.to_arrow_schema().names
    if missing := sorted(_COLUMNS[table] - set(header)):
        raise RideError(f"{file.name} is not the release's {table}: it lacks the column {', '.join(missing)}.")
    details = {"table": table, "header": header, "rows": metadata.num_rows} | ({"month": month} if month else {})
    return _ReleaseFile(file, RELEASE, details, file_digest(file.path))


def _core(file: Candidate) -> _ReleaseFile:
    if file.path.stat().st_size > limits.SPEC_BYTES:
        raise RideError(f"{file.name} is larger than the limit of {limits.SPEC_BYTES // limits.MB} MB for a core.")
    try:
        spec = yaml.load(file.path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        np.array([_scalar(spec[key]) for key in _SPEC_KEYS], "datetime64[D]")
        for split in ("train", "test"):
            snapshots = np.array([_scalar(moment) for moment in spec[f"{split}_snapshots"]], "datetime64[ns]")
            if not len(snapshots) or len(snapshots) != spec.get(f"n_{split}", len(snapshots)):
                raise ValueError(f"it does not list all its {split} snapshots")
    except (yaml.YAMLError, ValueError, KeyError, TypeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).splitlines()[0]
        raise RideError(f"{file.name} is not a whole core specification ({cause}). Download it again.") from None
    return _ReleaseFile(file, RELEASE_CORE, {"tier": _tier_name(file)}, file_digest(file.path))


def _scalar(value: Any) -> str:
    if isinstance(value, list | dict):  # spelling it out could take for ever, since YAML has references
        raise TypeError("a date is a list")
    return str(value)


def _tier_name(file: Candidate) -> str:
    """Find NAME in a path like gold/NAME/core or ride-gold-NAME/core, also in the cache of Hugging Face."""
    folders = [part for part in Path(os.path.abspath(file.name)).parent.parts if part != "core"]  # noqa: PTH100
    name = folders[-3] if folders[-2:-1] == ["snapshots"] else folders[-1]
    name = name.rpartition("ride-gold-")[2].removesuffix(".zip")
    if not re.fullmatch(TIER_NAME, name):
        raise RideError(f"{file.name}: {name!r} cannot be a tier's name. Put the file in a folder gold/NAME/core.")
    return name
