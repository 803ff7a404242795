"""The models behind the interface in `base`: a folder for each paper, and one for the flagship."""
