"""The tables, a module per subject. `store.registry` lists them all."""
