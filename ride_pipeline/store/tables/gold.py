"""Gold: one partition per tier."""
