"""Infrabel's punctuality and network files: download, recognize and read."""
