"""Raw: an index of the files kept, one row per file."""

from ride_pipeline.store.schema import Column, Table
