"""Raw files as Parquet, so that a CSV is parsed once: by `ingest`, which must read it anyway."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from ride_pipeline.sources.raw import RawFile, opened
from ride_pipeline.store.code import code_digest
from ride_pipeline.store.files import rename_in
from ride_pipeline.store.folder import DataFolder


@dataclass(frozen=True)
class ParsedCache:
    """A directory of parsed raw files. One that is missing, or was made by other code, is parsed again."""

    name: str
    parse: Callable[[Path, RawFile, Path], object]  # from a raw file's plain content to the target

    def path(self, folder: DataFolder, raw: RawFile) -> Path:
        return self._directory(folder) / f"{raw.sequence}-{raw.sha256[:16]}-{code_digest(self.parse.__module__)[:16]}"

    def get(self, folder: DataFolder, raw: RawFile, scratch: Path) -> Path:
        if not (cached := self.path(folder, raw)).exists():
            with opened(folder, raw, scratch) as plain:
                self.parse(plain, raw, scratch / "parsed")
            rename_in(scratch / "parsed", cached)
        return cached

    def prune(self, folder: DataFolder, keep: Iterable[RawFile]) -> None:
        for cached in set(self._directory(folder).glob("*")) - {self.path(folder, raw) for raw in keep}:
            cached.unlink(missing_ok=True)

    def _directory(self, folder: DataFolder) -> Path:
        return folder.state / "cache" / f"parsed-{self.name}"
