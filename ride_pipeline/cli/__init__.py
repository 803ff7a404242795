"""The `ride` command. Commands import what they need when they run, so that `ride --help` is quick."""
