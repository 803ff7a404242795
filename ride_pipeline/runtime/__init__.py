"""The clock, progress bars, threads and memory."""
