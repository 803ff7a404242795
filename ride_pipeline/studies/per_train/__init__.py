"""The experiment of the per-train models' paper."""
