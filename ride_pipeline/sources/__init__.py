"""Raw and bronze: clients for Infrabel and Open-Meteo, and readers for their files, TIDES and GTFS."""
