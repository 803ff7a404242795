"""Runs the Great Expectations suites and gives verdicts."""
