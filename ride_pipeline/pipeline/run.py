"""Write, audit, publish: how one partition of one step is brought up to date."""

from dataclasses import dataclass
from datetime import UTC, datetime

import duckdb
import pyarrow.parquet as pq

from ride_pipeline.pipeline.staleness import State, Survey
from ride_pipeline.quality.audit import audit
from ride_pipeline.store import sql
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import file_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.publish import publish
from ride_pipeline.store.receipts import Receipt, Receipts, Verdict
from ride_pipeline.store.schema import Table
from ride_pipeline.store.step import Step
from ride_pipeline.threads import in_threads


@dataclass(frozen=True)
class Outcome:
    receipts: dict[Table, Receipt]
    rebuilt: bool

    @property
    def failures(self) -> list[Verdict]:
        """If there are any, nothing was published."""
        return [verdict for receipt in self.receipts.values() for verdict in receipt.failures]


def run_step(folder: DataFolder, step: Step, partition: str) -> Outcome:
    with folder.scratch() as scratch:
        survey = Survey(folder)
        survey.require_ready(step, partition)
        if survey.state(step, partition) == State.FRESH:
            return Outcome(survey.receipts(step, partition), rebuilt=False)
        recipe, sources = survey.recipe(step, partition), survey.sources(step, partition)
        draft = Draft(folder, partition, scratch)
        with draft.db:
            for table in step.upstream:
                sql.expose(draft.db, folder, table, step.reads(folder, partition, table))
            for table in step.tables:
                _expose_if_readable(draft, table)
            step.write(draft)
            receipts = in_threads(lambda table: _audited(draft, table, recipe, sources), step.tables)
            outcome = Outcome(dict(zip(step.tables, list(receipts), strict=True)), rebuilt=True)
        if outcome.failures:
            for table, receipt in outcome.receipts.items():
                Receipts(folder, refused=True).put(table, partition, receipt)
        else:
            publish(draft, outcome.receipts)
        return outcome


def _expose_if_readable(draft: Draft, table: Table) -> None:
    """A damaged file must not stop the rebuild that replaces it."""
    try:
        sql.expose(draft.db, draft.folder, table, [draft.partition])
    except duckdb.Error:
        draft.warn(f"{draft.folder.file(table, draft.partition)} was damaged, and is made anew.")
        sql.expose(draft.db, draft.folder, table, [])


def _audited(draft: Draft, table: Table, recipe: str, sources: dict[str, str]) -> Receipt:
    path = draft.files[table]
    with sql.cursor(draft.db) as db:
        verdicts = audit(db, table)
    return Receipt(
        recipe=recipe,
        sources=sources,
        written_at=datetime.now(UTC),
        rows=pq.read_metadata(path).num_rows,
        size=path.stat().st_size,
        digest=file_digest(path),
        verdicts=verdicts,
        warnings=draft.warnings,
    )
