"""Taking files into raw. Each is recognized by its content, and read to its end before it is kept."""

from ride_pipeline.sources.ingest.batch import ingest, ingest_file
from ride_pipeline.sources.outcome import Ingested, Status

__all__ = ["Ingested", "Status", "ingest", "ingest_file"]
