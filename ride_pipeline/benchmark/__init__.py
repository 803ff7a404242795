"""The protocol: training runs, evaluation, search, ablation and the leaderboard."""
