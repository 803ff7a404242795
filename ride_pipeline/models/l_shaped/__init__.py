"""Regressions on a train's earlier stations and a station's earlier trains: an L in the grid of both."""
