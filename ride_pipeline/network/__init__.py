"""The rail network: points, sections, links, paths and embeddings."""
