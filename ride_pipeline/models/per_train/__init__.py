"""A small model for each train and checkpoint, after Oneto and others."""
