"""Downloading from Infrabel and Open-Meteo into raw."""
