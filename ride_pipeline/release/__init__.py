"""The layout in which the RIDE authors publish their data."""
