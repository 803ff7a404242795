"""Writing a task's draft, and auditing it with the shipped suites."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import pyarrow.parquet as pq

from ride_pipeline.pipeline.staleness import Staleness, Task
from ride_pipeline.quality.audit import audit
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import file_digest
from ride_pipeline.store.manifests import Manifest
from ride_pipeline.store.schema import Table


@dataclass
class Drafting:
    """A draft, what it is made from, and a manifest for each table that has been audited."""

    task: Task
    draft: Draft
    input_hash: str
    sources: dict[str, str]
    manifests: dict[Table, Manifest] = field(default_factory=dict)

    @classmethod
    def of(cls, staleness: Staleness, task: Task, scratch: Path, forced: bool, among: int = 1) -> "Drafting":
        made_from = staleness.input_hash(*task), staleness.sources(*task)
        return cls(task, Draft(staleness.folder, task.partition, scratch, forced, among), *made_from)

    def write(self) -> None:
        draft, step = self.draft, self.task.step
        for table in step.upstream:
            sql.expose(draft.db, draft.folder, table, step.reads(draft.folder, draft.partition, table))
        for table in step.tables:
            self._expose_if_readable(table)
        step.write(draft)

    def audit(self, tables: tuple[Table, ...]) -> None:
        """Audit those of the tables that have no manifest yet."""
        left = [table for table in tables if table not in self.manifests]
        self.manifests |= zip(left, in_threads(self._audited, left), strict=True)

    def _expose_if_readable(self, table: Table) -> None:
        """A damaged file must not stop the rebuild that replaces it."""
        draft = self.draft
        try:
            sql.expose(draft.db, draft.folder, table, [draft.partition])
        except duckdb.Error:
            draft.warn(f"{draft.folder.file(table, draft.partition)} was damaged, and is made anew.")
            sql.expose(draft.db, draft.folder, table, [])

    def _audited(self, table: Table) -> Manifest:
        path = self.draft.files[table]
        with sql.cursor(self.draft.db) as db:
            verdicts = audit(db, table, self.draft.folder)
        return Manifest(
            input_hash=self.input_hash,
            sources=self.sources,
            written_at=datetime.now(UTC),
            rows=pq.read_metadata(path).num_rows,
            size=path.stat().st_size,
            digest=file_digest(path),
            verdicts=verdicts,
            warnings=self.draft.warnings,
        )
