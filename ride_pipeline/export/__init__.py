"""Exports in the open standards: TIDES, with the stops of a GTFS timetable."""
