"""Defining, building and reading a tier."""
