"""Hourly weather in the columns of `silver.weather`, and which points and days a raw file covers."""
