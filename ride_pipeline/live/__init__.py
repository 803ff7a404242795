"""`ride live`: forecasts from a GTFS-Realtime feed, the model in service, and its score."""
