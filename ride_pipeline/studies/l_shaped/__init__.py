"""One station ahead on a corridor, with L-shaped regressions of three degrees of stationarity."""
