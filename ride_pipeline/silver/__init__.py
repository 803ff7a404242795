"""The cleaned tables: events, journeys and weather."""
