"""A tier: its snapshots, the state of each, and the four datasets made from that state."""
