"""Train delay data and prediction for the Belgian railway."""
