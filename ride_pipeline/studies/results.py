"""Running a study, and its findings as the data folder keeps them: `studies/<tier>/<name>/`."""

import logging
import os
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel, Field

from ride_pipeline.benchmark.leaderboard import current_fingerprint
from ride_pipeline.benchmark.lookup import load_object, own_code_digest
from ride_pipeline.benchmark.settings import differences, resolve_settings
from ride_pipeline.errors import RideError, needing_extra
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import ModelSettings
from ride_pipeline.models.training import cluster
from ride_pipeline.store.files import file_digest, value_digest, write_text, written_aside
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.studies.base import Findings, Study
from ride_pipeline.studies.registry import STUDIES

RECORD = "study.json"

log = logging.getLogger(__name__)


class StudyResult(BaseModel):
    """What a study last found on a tier."""

    id: str  # a hash of all that decides the findings
    study: str
    tier: str
    fingerprint: str
    caveats: list[str]
    settings: dict[str, Any]
    changed: dict[str, Any]
    notes: list[str]
    table_files: dict[str, str]  # by title
    data_files: dict[str, str]
    finished_at: datetime
    stale: bool = Field(default=False, exclude=True)  # of an earlier version of the tier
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
    """The findings replace the study's earlier ones on this tier. If nothing has changed, it is not run again."""
    study, chosen = find_study(name, settings)
    built, values = BuiltTier(folder, tier), chosen.model_dump(mode="json")
    summary = built.artifacts.summary
    wanted = value_digest([summary.fingerprint, own_code_digest(STUDIES[name].location), values, _files_named(values)])
    with folder.lock(f"study.{tier}.{name}"):
        if (earlier := read_study(folder, name, tier)) and earlier.id == wanted[:10]:
            log.info("The study %s has been run with these settings already.", name)
            return earlier
        log.info("Running the study %s on %s.", name, tier)
        with cluster.connected(scheduler), needing_extra(f"The study {name}"):
            findings = study.run(built, chosen)
        directory = _directory(folder, name, tier)
        result = StudyResult(
            id=wanted[:10],
            study=name,
            tier=tier,
            fingerprint=summary.fingerprint,
            caveats=summary.caveats,
            settings=values,
            changed=differences(chosen, study.settings()),
            notes=findings.notes,
            table_files=_write(directory, f"{wanted[:10]}-table", findings.tables),
            data_files=_write(directory, f"{wanted[:10]}-data", findings.data),
            finished_at=datetime.now(UTC),
            directory=directory,
        )
        write_text(directory / RECORD, result.model_dump_json(indent=1))  # until now, the earlier findings held
        for old in directory.glob("*.parquet"):
            if not old.name.startswith(result.id):
                old.unlink()
    return result


def read_study(folder: DataFolder, name: str, tier: str) -> StudyResult | None:
    """None if it has not been run. This imports no study, and so needs no extra."""
    directory = _directory(folder, name, tier)
    try:
        found = StudyResult.model_validate_json((directory / RECORD).read_bytes())
        for file in (*found.table_files.values(), *found.data_files.values()):
            (directory / file).stat()
    except (FileNotFoundError, ValueError):
        if (directory / RECORD).exists():
            log.warning("%s is damaged. Run `ride study %s --tier %s`.", directory, name, tier)
        return None
    stale = found.fingerprint != current_fingerprint(folder, tier)
    return found.model_copy(update={"directory": directory, "stale": stale})


def _directory(folder: DataFolder, name: str, tier: str) -> Path:
    return folder.root / "studies" / tier / name


def _files_named(settings: Mapping[str, Any]) -> list[str]:
    """Hashes of the files that settings name, since their content decides the findings too."""
    paths = [os.path.expanduser(value) for value in settings.values() if isinstance(value, str)]  # noqa: PTH111
    return [file_digest(Path(path)) for path in paths if os.path.isfile(path)]  # noqa: PTH113  # takes any text


def _write(directory: Path, stem: str, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    files = {title: f"{stem}-{number}.parquet" for number, title in enumerate(tables, start=1)}
    for title, file in files.items():
        with written_aside(directory / file) as aside:
            tables[title].rename(columns=str).to_parquet(aside, compression="zstd")
    return files
