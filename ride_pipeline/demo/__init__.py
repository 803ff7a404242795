"""A small made-up railway, for a first run and for tests."""
