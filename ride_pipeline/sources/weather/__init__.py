"""Weather in raw: files in the release's columns, and replies of Open-Meteo."""
