"""One self-contained HTML page about a data folder."""
