"""The seven models of the RIDE paper."""
