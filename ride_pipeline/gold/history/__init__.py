"""Past traffic: one loader, and one index of events by key and time."""
