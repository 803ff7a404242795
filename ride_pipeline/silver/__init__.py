"""The cleaned tables: the benchmark's events and journeys, the analysts' stop visits and trips, and weather."""
