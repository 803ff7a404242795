"""How tables, runs, searches, ablations and studies are made: skipped if done, else written aside and published.

A result is some files and a JSON record that names the hash of its inputs. It exists once its record does.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import rename_in, write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifest, Manifests
from ride_pipeline.store.schema import Table

R = TypeVar("R", bound=BaseModel)


def publish_files(files: Mapping[Path, Path], records: Mapping[Path, BaseModel]) -> None:
    """Rename each file to its target. The records go first and come back last, so a crash leaves no half result."""
    for path in records:
        path.unlink(missing_ok=True)
    for source, target in files.items():
        rename_in(source, target)
    for path, record in records.items():
        write_text(path, record.model_dump_json(indent=1))


def publish(draft: Draft, manifests: Mapping[Table, Manifest]) -> None:
    """Publish the tables of an audited draft."""
    for table in manifests:
        Manifests(draft.folder, refused=True).remove(table, draft.partition)
    publish_files(
        {draft.files[table]: draft.folder.file(table, draft.partition) for table in manifests},
        {Manifests(draft.folder).path(table, draft.partition): manifest for table, manifest in manifests.items()},
    )


def make_once(
    folder: DataFolder, lock: str, record: Path, read: Callable[[Path], R | None], make: Callable[[Path], R]
) -> R:
    """Read the result whose input hash is in the path `record`, after making it if there is none.

    `make` gets an empty directory, whose content is published beside the record that it returns.
    """
    with folder.scratch(lock) as aside:
        if found := read(record):
            return found
        made = make(aside)
        publish_files({path: record.with_name(path.name) for path in aside.iterdir()}, {record: made})
        return read(record) or made


def set_latest(path: Path, record: BaseModel, earlier_id: str | None) -> None:
    """Copy a record to the path that holds the latest one. The one it replaces stays, as `<earlier_id>-<name>`."""
    if earlier_id and not (kept := path.with_name(f"{earlier_id}-{path.name}")).exists():
        write_text(kept, path.read_text(encoding="utf-8"))
    write_text(path, record.model_dump_json(indent=1))
