"""The data folder: the table registry, paths, publishing, the catalog and running SQL."""
