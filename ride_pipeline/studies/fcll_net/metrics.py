"""The paper's metrics: errors on short and long delays, and the detection of jumps. Delays are in minutes."""

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score, roc_curve

from ride_pipeline.gold.arrays import Floats, Ids, Mask

JUMP_MINUTES = 1
_ROC_POINTS = np.linspace(0, 1, 101)


def kinds_of_delay(delay: Floats) -> dict[str, Mask]:
    """Mark the short and the long delays."""
    return {"short": (delay >= 4) & (delay <= 30), "long": delay > 30}


def jumps(current: Floats, delay: Floats) -> Mask:
    return np.asarray(np.abs(delay - current).round(6) > JUMP_MINUTES)


def scores(current: Floats, delay: Floats, predicted: Floats) -> dict[str, float]:
    """Return the MAE and MAPE on short and on long delays, and the AUC of jumps. Each is NaN without cases."""
    found: dict[str, float] = {}
    for kind, chosen in kinds_of_delay(delay).items():
        error = pd.Series(np.abs(predicted - delay)[chosen])
        found |= {f"{kind}_mae_min": error.mean(), f"{kind}_mape_pct": 100 * (error / delay[chosen]).mean()}
    jumped = jumps(current, delay)
    return found | {
        "jump_auc": roc_auc_score(jumped, np.abs(predicted - current)) if _has_both_classes(jumped) else np.nan
    }


def by_station(station: Ids, delay: Floats, predicted: dict[str, Floats]) -> pd.DataFrame:
    """For each `op_id`, its `cases` with a short or long delay, and each method's MAE on them. The most come first."""
    late = np.logical_or(*kinds_of_delay(delay).values())
    errors = pd.DataFrame({name: np.abs(found - delay)[late] for name, found in predicted.items()})
    groups = errors.groupby(pd.Series(station[late], name="op_id"))
    table = groups.size().to_frame("cases").join(groups.mean())
    return table.sort_values("cases", ascending=False, kind="stable").reset_index()


def roc(current: Floats, delay: Floats, predicted: Floats) -> pd.DataFrame:
    """Return the ROC curve of jumps, with the size of the predicted change as the score."""
    jumped = jumps(current, delay)
    if not _has_both_classes(jumped):
        return pd.DataFrame({"false_positive_rate": [], "true_positive_rate": []})
    false, true, _ = roc_curve(jumped, np.abs(predicted - current))
    return pd.DataFrame({"false_positive_rate": _ROC_POINTS, "true_positive_rate": np.interp(_ROC_POINTS, false, true)})


def _has_both_classes(jumped: Mask) -> bool:
    return bool(jumped.any() and not jumped.all())
