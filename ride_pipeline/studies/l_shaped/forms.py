"""The paper's three forms, which differ in the cells that share coefficients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import Floats, Mask
from ride_pipeline.models.l_shaped.regression import Regressions, l_shape

# For the intercept and then the slopes: whether they are a train's own (by rank), or its place's in the pattern.
FORMS = {
    "non-stationary": ("rank", "rank"),
    "semi-stationary": ("rank", "place"),
    "stationary": ("place", "place"),
}


@dataclass(frozen=True)
class FormFit:
    regressions: Regressions
    coefficients: int
    errors: Floats  # each cell's mean absolute error on the test days; NaN if it has none


def fit_form(cells: pd.DataFrame, values: Floats, training: Mask, form: str, p: int, q: int) -> FormFit:
    """Fit one form with an L of `p` trains and `q` stations, and score it on the test days.

    `values` is (days, cells) and `training` is (days,). Every cell has a value on some training day.
    """
    near = l_shape(cells.op_id.to_numpy(), cells["rank"].to_numpy(), cells.planned.to_numpy(), p, q)
    usual = np.nanmean(values[training], axis=0)
    # A neighbour that is missing that day has its usual value, so that every form is scored on the same stops.
    # One that does not exist, as for the first train, has the station's.
    station = pd.Series(usual).groupby(cells.op_id.to_numpy()).transform("mean").to_numpy()
    x = np.where(near >= 0, np.where(np.isnan(values), usual, values)[:, near], station[:, None])

    group, slope_set = (cells.groupby(["op_id", by]).ngroup().to_numpy() for by in FORMS[form])
    sharing = pd.Series(slope_set).groupby(group).first().to_numpy()
    day, cell = np.nonzero(~np.isnan(values))
    learn = training[day]
    x, y = x[day, cell], values[day, cell]
    fitted = Regressions.fit(x[learn], y[learn], group[cell[learn]], sharing)
    errors = pd.Series(np.abs(fitted.predict(x, group[cell]) - y)[~learn]).groupby(cell[~learn]).mean()
    slopes = int(pd.DataFrame(near >= 0).groupby(slope_set).any().to_numpy().sum())
    return FormFit(fitted, len(sharing) + slopes, errors.reindex(range(len(cells))).to_numpy())


def differences(errors: pd.DataFrame, cells: pd.DataFrame, size: tuple[int, int]) -> pd.DataFrame:
    """For each cell, variable and other form, its `difference` in MAE from the non-stationary form, at one P and Q."""
    errors, by = errors[(size[0] == errors.P) & (size[1] == errors.Q)].dropna(subset="mae"), ["train_id", "op_id"]
    is_reference = errors.form == "non-stationary"
    both = errors[~is_reference].merge(errors[is_reference][[*by, "variable", "mae"]], on=[*by, "variable"])
    found = both.assign(difference=both.mae_x - both.mae_y).drop(columns=["mae_x", "mae_y"])
    return found.merge(cells[[*by, "op_name", "rank"]], on=by)


def shares(compared: pd.DataFrame) -> pd.DataFrame:
    """The percentage of the `differences` that are better, worse, or within one second or passenger."""
    gap = compared.difference
    marked = compared.assign(better_pct=gap < -1, equal_pct=gap.abs() <= 1, worse_pct=gap > 1)
    groups = marked.groupby(["variable", "form", "P", "Q"], sort=False)[["better_pct", "equal_pct", "worse_pct"]]
    return (100 * groups.mean()).round(1).reset_index()
