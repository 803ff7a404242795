"""The HTTP client, and resumable transfers."""
