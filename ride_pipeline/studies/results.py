"""Running a study, and its findings as the data folder keeps them: `studies/<tier>/<name>/`."""

import logging
import os
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from ride_pipeline.benchmark.lookup import load_object
from ride_pipeline.benchmark.provenance import CurrentInputs, Result, result_fields
from ride_pipeline.benchmark.settings import differences, resolve_settings
from ride_pipeline.errors import RideError, needing_extra
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import ModelSettings
from ride_pipeline.models.training import cluster
from ride_pipeline.store.files import file_digest, read_record
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.publish import make_once, set_latest
from ride_pipeline.studies.base import Findings, Study
from ride_pipeline.studies.registry import STUDIES

RECORD = "study.json"

log = logging.getLogger(__name__)


class StudyResult(Result):
    """What a study found on a tier."""

    id: str  # a hash of all that decides the findings
    study: str
    settings: dict[str, Any]
    changed: dict[str, Any]
    notes: list[str]
    table_files: dict[str, str]  # by title
    data_files: dict[str, str]
    finished_at: datetime
    directory: Path = Field(default=Path(), exclude=True)

    @property
    def findings(self) -> Findings:
        tables, data = (
            {title: pd.read_parquet(self.directory / Path(file).name) for title, file in files.items()}
            for files in (self.table_files, self.data_files)
        )
        return Findings(tables, self.notes, data)


def find_study(name: str, changes: Mapping[str, Any] | None = None) -> tuple[Study, ModelSettings]:
    if name not in STUDIES:
        raise RideError(f"There is no study {name!r}. The studies are {', '.join(STUDIES)}.")
    study: Study = load_object(STUDIES[name].location, f"The study {name}")
    return study, resolve_settings(study.settings, f"The study {name}", changes or {})


def run_study(
    folder: DataFolder, name: str, tier: str, settings: Mapping[str, Any] | None = None, scheduler: str | None = None
) -> StudyResult:
    """Run a study, unless it has been run on these very inputs. Its earlier findings are kept."""
    study, chosen = find_study(name, settings)
    built, values, record = BuiltTier(folder, tier), chosen.model_dump(mode="json"), _record(folder, name, tier)
    provenance = CurrentInputs(folder, tier).provenance(STUDIES[name].location, reads_history=True, study=True)
    key, lock = provenance.input_hash(values, _files_named(values)), f"study.{tier}.{name}"

    def make(aside: Path) -> StudyResult:
        log.info("Running the study %s on %s.", name, tier)
        with cluster.connected(scheduler), needing_extra(f"The study {name}"):
            findings = study.run(built, chosen)
        return StudyResult(
            id=key,
            study=name,
            **result_fields(tier, provenance, built.artifacts.summary.caveats),
            settings=values,
            changed=differences(chosen, study.settings()),
            notes=findings.notes,
            table_files=_write(aside, f"{key}-table", findings.tables),
            data_files=_write(aside, f"{key}-data", findings.data),
            finished_at=datetime.now(UTC),
        )

    with folder.lock(lock):
        asked_at = datetime.now(UTC)
        result = make_once(folder, lock, record.with_name(f"{key}-{RECORD}"), _read, make)
        if result.finished_at < asked_at:
            log.info("The study %s has been run with these settings already.", name)
        earlier = read_record(record, StudyResult)
        set_latest(record, result, earlier.id if earlier else None)
    return CurrentInputs(folder, tier).checked(result)


def read_study(folder: DataFolder, name: str, tier: str) -> StudyResult | None:
    """Read the result that was last asked for, if any. This imports no study, and so needs no extra."""
    found = _read(_record(folder, name, tier))
    return found and CurrentInputs(folder, tier).checked(found)


def _read(record: Path) -> StudyResult | None:
    if not (found := read_record(record, StudyResult)):
        return None
    if not all((record.parent / file).exists() for file in (*found.table_files.values(), *found.data_files.values())):
        log.warning("%s is damaged. Run `ride study %s --tier %s`.", record.parent, found.study, found.tier)
        return None
    return found.model_copy(update={"directory": record.parent})


def _record(folder: DataFolder, name: str, tier: str) -> Path:
    return folder.root / "studies" / tier / name / RECORD


def _files_named(settings: Mapping[str, Any]) -> list[str]:
    """Hash the files that settings name, since their content decides the findings too."""
    paths = [os.path.expanduser(value) for value in settings.values() if isinstance(value, str)]  # noqa: PTH111
    return [file_digest(Path(path)) for path in paths if os.path.isfile(path)]  # noqa: PTH113  # takes any text


def _write(directory: Path, stem: str, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    files = {title: f"{stem}-{number}.parquet" for number, title in enumerate(tables, start=1)}
    for title, file in files.items():
        tables[title].rename(columns=str).to_parquet(directory / file, compression="zstd")
    return files
