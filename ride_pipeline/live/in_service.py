"""Which run is in service. `live/in-service.json` lists each that was put there, the latest last."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel

from ride_pipeline.benchmark.lookup import find_model
from ride_pipeline.benchmark.runs import list_runs, preferred_run
from ride_pipeline.config import Live
from ride_pipeline.errors import RideError
from ride_pipeline.store.files import file_version, read_record, write_text
from ride_pipeline.store.folder import DataFolder

BASELINE = "translation"


class Choice(BaseModel):
    model: str = BASELINE  # as `ride train` takes it
    tier: str | None = None
    run: str | None = None  # none for the baseline, which needs no training
    since: datetime | None = None
    reason: str = ""

    def __str__(self) -> str:
        return self.model if self.run is None else f"{self.model} {self.run}"


class Record(BaseModel):
    choices: list[Choice] = []
    refused: list[str] = []  # runs that were judged or taken back, and are not considered again


def live_settings(folder: DataFolder) -> Live:
    if folder.settings.live is None:
        raise RideError(f"{folder.settings_file} has no [live], with the addresses `timetable` and `trip_updates`.")
    return folder.settings.live


def record_path(folder: DataFolder) -> Path:
    return folder.root / "live" / "in-service.json"


def read_choices(folder: DataFolder) -> Record:
    return read_record(record_path(folder), Record) or Record()


def in_service(folder: DataFolder) -> Choice:
    """The latest choice. Before any was made, the run that `ride predict` would take, or else the baseline."""
    settings = live_settings(folder)
    if choices := read_choices(folder).choices:
        return choices[-1]
    if settings.model == BASELINE or not (folder.root / "runs" / settings.tier).exists():
        return Choice()
    source = find_model(settings.model)
    runs = list_runs(folder, settings.tier, source.name, source.location)
    honest = [run for run in runs if not (run.leak_check and run.leak_check.leaks)]
    return Choice(model=settings.model, tier=settings.tier, run=preferred_run(honest).id) if honest else Choice()


def choice_version(folder: DataFolder) -> object:
    """Changes whenever `in_service` may, and costs far less to find."""
    runs = sorted((folder.root / "runs" / live_settings(folder).tier).glob("*/*"))
    return [(path, file_version(path)) for path in (record_path(folder), *runs)]


def keep_in_service(folder: DataFolder) -> None:
    """Write down what is in service, so that a run that is trained next does not take its place unjudged."""
    with folder.lock("in-service"):
        if not read_choices(folder).choices:
            first = in_service(folder)
            write_choices(folder, Record(choices=[Choice()] * bool(first.run) + [first]))


def write_choices(folder: DataFolder, record: Record) -> None:
    write_text(record_path(folder), record.model_dump_json(indent=1))
