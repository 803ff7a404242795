"""The studies by name. One is imported only when it is run."""

from ride_pipeline.models.registry import Entry

STUDIES: dict[str, Entry] = {}
