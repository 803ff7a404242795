"""Downloads and steps that failed, kept in `.ride/failures/` until a later run mends them."""

from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from pydantic import BaseModel

from ride_pipeline.pipeline.steps import steps_of
from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder

REFRESH = "refresh"  # the subject of a refresh whose process died, or that failed outside its steps


class Failure(BaseModel):
    subject: str  # `download raw.network`, a task such as `silver.events 2025-03`, or REFRESH
    causes: list[str]
    at: datetime

    def __str__(self) -> str:
        return f"{self.subject} failed at {self.at:%Y-%m-%d %H:%M} UTC: {' '.join(self.causes)}"


def download_of(name: str) -> str:
    """The subject of the download of a raw table."""
    return f"download {name}"


def record_failure(folder: DataFolder, subject: str, causes: list[str]) -> None:
    """Replace what is recorded of a subject. No causes means that it is mended."""
    if causes:
        failure = Failure(subject=subject, causes=causes, at=datetime.now(UTC))
        write_text(_path(folder, subject), failure.model_dump_json(indent=1))
    else:
        _path(folder, subject).unlink(missing_ok=True)


def recorded_failures(folder: DataFolder) -> dict[str, Failure]:
    """The failures by subject."""
    found = {}
    for path in sorted((folder.state / "failures").glob("[!.]*.json")):
        try:
            failure = Failure.model_validate_json(path.read_bytes())
        except (FileNotFoundError, ValueError):  # mended meanwhile, or damaged
            continue
        found[failure.subject] = failure
    return found


def fetch_failures(folder: DataFolder) -> dict[str, Failure]:
    """The failures that another refresh can mend.

    Those of a source that the folder no longer downloads are left out: it has since got made-up data or TIDES files.
    """
    subjects = [] if folder.settings.made_up else [REFRESH, *(download_of(step.name) for step in steps_of(folder))]
    return {subject: failure for subject, failure in recorded_failures(folder).items() if subject in subjects}


def _path(folder: DataFolder, subject: str) -> Path:
    return folder.state / "failures" / f"{quote(subject, safe='')}.json"
