"""The RIDE authors' published silver tables and gold cores, as a source."""
