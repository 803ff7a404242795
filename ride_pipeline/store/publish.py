"""Renaming an audited draft in."""

from collections.abc import Mapping

from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import rename_in
from ride_pipeline.store.receipts import Receipt, Receipts
from ride_pipeline.store.schema import Table


def publish(draft: Draft, receipts: Mapping[Table, Receipt]) -> None:
    """The receipts go first and come back last, so a run that dies in between is done again."""
    published, refused = Receipts(draft.folder), Receipts(draft.folder, refused=True)
    for table in receipts:
        published.remove(table, draft.partition)
        refused.remove(table, draft.partition)
    for table in receipts:
        rename_in(draft.files[table], draft.folder.file(table, draft.partition))
    for table, receipt in receipts.items():
        published.put(table, draft.partition, receipt)
