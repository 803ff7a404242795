"""Data checks with Great Expectations: the shipped suites, users' own, and Data Docs."""
