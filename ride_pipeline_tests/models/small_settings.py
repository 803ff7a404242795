"""Settings with which each model fits in about a second on the test railway."""

SMALL_SETTINGS = {
    "translation": {},
    "graph-event": {},
    "xgboost": {"n_estimators": 5, "max_depth": 3, "max_features": 0, "max_bin": 16, "learning_rate": 0.5},
    "mlp": {"hidden_dims": [32], "epochs": 3, "batch_size": 64, "dropout": 0.1},
    "lstm": {"hidden_dim": 16, "epochs": 2, "batch_size": 128, "dropout": 0.1},
    "transformer": {"d_model": 16, "num_layers": 1, "dim_feedforward": 32, "epochs": 2, "dropout": 0.1},
    "gnn": {"hidden_dim": 8, "num_layers": 2, "edge_head_hidden_dim": 16, "epochs": 2, "gnn_dropout": 0.1},
    "flagship": {"targets": 6000, "width": 16, "layers": 1, "networks": 1, "threads": 1},
    "tgv": {"epochs": 1, "width": 16, "feed_forward": 16, "pretraining_steps": 5},
    "ar2": {},
    "ascendancy-graph": {"epochs": 1, "targets_per_epoch": 2000},
    "bayesian-network": {},
    "fcll-net": {"epochs": 1, "cases_per_epoch": 1000, "lstm_units": 8},
    "l-shaped": {"rows_per_coefficient": 3},
    "per-train-rf": {"resamples": 2, "trees": 4},
    "per-train-krls": {"resamples": 2},
    "per-train-elm": {"resamples": 2, "neurons": [10, 30]},
}
