"""Write, audit, publish: how one partition of one step is brought up to date."""

from dataclasses import dataclass
from datetime import UTC, datetime

import duckdb
import pyarrow.parquet as pq

from ride_pipeline.pipeline.staleness import Staleness, State
from ride_pipeline.quality.audit import audit
from ride_pipeline.runtime.threads import in_threads
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import file_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifest, Manifests, Verdict
from ride_pipeline.store.publish import publish
from ride_pipeline.store.schema import Table
from ride_pipeline.store.step import Step


@dataclass(frozen=True)
class Outcome:
    manifests: dict[Table, Manifest]
    rebuilt: bool

    @property
    def failures(self) -> list[Verdict]:
        """If there are any, nothing was published."""
        return [verdict for manifest in self.manifests.values() for verdict in manifest.failures]


def run_step(folder: DataFolder, step: Step, partition: str) -> Outcome:
    with folder.scratch() as scratch:
        staleness = Staleness(folder)
        staleness.require_ready(step, partition)
        if staleness.state(step, partition) == State.FRESH:
            return Outcome(staleness.manifests(step, partition), rebuilt=False)
        input_hash, sources = staleness.input_hash(step, partition), staleness.sources(step, partition)
        draft = Draft(folder, partition, scratch)
        with draft.db:
            for table in step.upstream:
                sql.expose(draft.db, folder, table, step.reads(folder, partition, table))
            for table in step.tables:
                _expose_if_readable(draft, table)
            step.write(draft)
            manifests = in_threads(lambda table: _audited(draft, table, input_hash, sources), step.tables)
            outcome = Outcome(dict(zip(step.tables, list(manifests), strict=True)), rebuilt=True)
        if outcome.failures:
            for table, manifest in outcome.manifests.items():
                Manifests(folder, refused=True).put(table, partition, manifest)
        else:
            publish(draft, outcome.manifests)
        return outcome


def _expose_if_readable(draft: Draft, table: Table) -> None:
    """A damaged file must not stop the rebuild that replaces it."""
    try:
        sql.expose(draft.db, draft.folder, table, [draft.partition])
    except duckdb.Error:
        draft.warn(f"{draft.folder.file(table, draft.partition)} was damaged, and is made anew.")
        sql.expose(draft.db, draft.folder, table, [])


def _audited(draft: Draft, table: Table, input_hash: str, sources: dict[str, str]) -> Manifest:
    path = draft.files[table]
    with sql.cursor(draft.db) as db:
        verdicts = audit(db, table)
    return Manifest(
        input_hash=input_hash,
        sources=sources,
        written_at=datetime.now(UTC),
        rows=pq.read_metadata(path).num_rows,
        size=path.stat().st_size,
        digest=file_digest(path),
        verdicts=verdicts,
        warnings=draft.warnings,
    )
