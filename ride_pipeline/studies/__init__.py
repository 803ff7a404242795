"""Each paper's own experiment, in its own metrics."""
