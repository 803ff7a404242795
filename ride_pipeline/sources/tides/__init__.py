"""TIDES: the stop visits and trips of any railway."""
