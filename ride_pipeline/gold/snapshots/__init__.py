"""Snapshots: the running trains at a moment, their state, and their past and future events."""
