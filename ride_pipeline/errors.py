"""The errors that a user can act on."""


class RideError(Exception):
    """A problem with the input or the data folder. The message says what it is and what to do next."""
