"""The steps in order: what is stale, and how one is written, audited and published."""
