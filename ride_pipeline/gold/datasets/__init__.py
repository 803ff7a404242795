"""The paper's four datasets, expanded from snapshots, and their scaling."""
