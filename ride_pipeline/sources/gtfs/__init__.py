"""GTFS: a railway's stops, alone or inside a whole timetable."""
