"""Open-Meteo's weather: download within the quota, and read."""
