"""One model per file, behind the interface in `base`."""
