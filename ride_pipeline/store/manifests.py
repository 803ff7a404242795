"""What is known of each partition: what it was made from, and what its checks said."""

from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import AliasChoices, BaseModel, Field

from ride_pipeline.store.files import file_digest, file_version, read_record, write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table


class Verdict(BaseModel):
    """What one expectation found."""

    table: str
    expectation: str
    description: str
    blocking: bool
    passed: bool
    failing_count: int = 0
    failing_rows: list[dict[str, str]] = []
    kwargs: dict[str, Any] = {}  # the expectation's arguments
    result: dict[str, Any] = {}  # what Great Expectations measured, with long lists cut short
    suite: str | None = None  # a user's suite file, from the data folder; None for the shipped suites
    broken: bool = False  # the suite is at fault, as the description says, and the data was not judged

    @property
    def finding(self) -> str:
        """Why it was not met, such as "fails for 3 rows" or "fails with the value 0.4"."""
        if self.broken:
            return "could not be judged"
        if self.failing_count:
            return f"fails for {self.failing_count:,} row{'s' * (self.failing_count > 1)}"
        if "observed_value" not in self.result:
            return "fails"
        column = f" for {self.kwargs['column']}" if "column" in self.kwargs else ""
        return f"fails with the value {str(self.result['observed_value'])[:200]}{column}"

    def __str__(self) -> str:
        if self.broken:
            return f"{self.table}: {self.description}"
        example = "".join(f", such as {', '.join(f'{k}={v}' for k, v in row.items())}" for row in self.failing_rows[:1])
        kind = None if self.description.startswith(self.expectation) else self.expectation
        origin = " in ".join(filter(None, (kind, self.suite)))
        return f'{self.table}: "{self.description}" ({origin}) {self.finding}{example}'


class Manifest(BaseModel):
    # Of the inputs, the code and the suites. Format 1 stored it as `recipe`.
    input_hash: str = Field(validation_alias=AliasChoices("input_hash", "recipe"))
    sources: dict[str, str]  # the digest of each upstream partition it needs, by "silver.events/2025-03"
    written_at: datetime
    rows: int
    size: int
    digest: str
    verdicts: list[Verdict]
    warnings: list[str]
    user_suite: str | None = None  # a hash of the user's suite that judged it, if there was one
    checked_at: datetime | None = None  # when it was last judged; format 1 did not store it

    @property
    def failures(self) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.blocking and not verdict.passed]


class Manifests:
    """The manifests of published partitions, or of the latest attempts that a check refused."""

    def __init__(self, folder: DataFolder, refused: bool = False) -> None:
        self._root = folder.state / ("refused" if refused else "published")

    def path(self, table: Table, partition: str) -> Path:
        return self._root / table.key / f"{partition}.json"

    def get(self, table: Table, partition: str) -> Manifest | None:
        version = file_version(path := self.path(table, partition))
        return _read(path, version) if version else None

    def put(self, table: Table, partition: str, manifest: Manifest) -> None:
        write_text(self.path(table, partition), manifest.model_dump_json(indent=1))

    def remove(self, table: Table, partition: str) -> None:
        self.path(table, partition).unlink(missing_ok=True)


@lru_cache(maxsize=1 << 12)  # a build plans each run from all of them
def _read(path: Path, _version: object) -> Manifest | None:
    return read_record(path, Manifest)


def partition_digest(folder: DataFolder, table: Table, partition: str) -> str:
    """The hash of a published file. It is read only if its manifest does not tell."""
    manifest, path = Manifests(folder).get(table, partition), folder.file(table, partition)
    return manifest.digest if manifest and manifest.size == path.stat().st_size else file_digest(path)
