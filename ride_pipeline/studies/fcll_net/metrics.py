"""The paper's metrics: errors on short and on long delays, and how well jumps in delay are told."""

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score, roc_curve

from ride_pipeline.gold.arrays import Array

JUMP_MINUTES = 1
_ROC_POINTS = np.linspace(0, 1, 101)


def kinds_of_delay(delay: Array) -> dict[str, Array]:
    """Everything here is in minutes."""
    return {"short": (delay >= 4) & (delay <= 30), "long": delay > 30}


def jumps(current: Array, delay: Array) -> Array:
    return np.asarray(np.abs(delay - current).round(6) > JUMP_MINUTES)


def scores(current: Array, delay: Array, predicted: Array) -> dict[str, float]:
    """NaN where there is no case to judge by."""
    found: dict[str, float] = {}
    for kind, chosen in kinds_of_delay(delay).items():
        error = pd.Series(np.abs(predicted - delay)[chosen])
        found |= {f"{kind}_mae_min": error.mean(), f"{kind}_mape_pct": 100 * (error / delay[chosen]).mean()}
    jumped = jumps(current, delay)
    return found | {"jump_auc": roc_auc_score(jumped, np.abs(predicted - current)) if _mixed(jumped) else np.nan}


def roc(current: Array, delay: Array, predicted: Array) -> pd.DataFrame:
    """The greater a predicted change, either way, the likelier a jump."""
    jumped = jumps(current, delay)
    if not _mixed(jumped):
        return pd.DataFrame({"false_positive_rate": [], "true_positive_rate": []})
    false, true, _ = roc_curve(jumped, np.abs(predicted - current))
    return pd.DataFrame({"false_positive_rate": _ROC_POINTS, "true_positive_rate": np.interp(_ROC_POINTS, false, true)})


def _mixed(jumped: Array) -> bool:
    return bool(jumped.any() and not jumped.all())
