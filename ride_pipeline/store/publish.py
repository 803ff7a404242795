"""Renaming an audited draft in."""

from collections.abc import Mapping

from ride_pipeline.store.draft import Draft
from ride_pipeline.store.files import rename_in
from ride_pipeline.store.manifests import Manifest, Manifests
from ride_pipeline.store.schema import Table


def publish(draft: Draft, manifests: Mapping[Table, Manifest]) -> None:
    """The manifests go first and come back last, so a run that dies in between is done again."""
    published, refused = Manifests(draft.folder), Manifests(draft.folder, refused=True)
    for table in manifests:
        published.remove(table, draft.partition)
        refused.remove(table, draft.partition)
    for table in manifests:
        rename_in(draft.files[table], draft.folder.file(table, draft.partition))
    for table, manifest in manifests.items():
        published.put(table, draft.partition, manifest)
