"""Making the names of points unique."""

import pandas as pd


def unique_names(points: pd.DataFrame) -> pd.Series:
    """Each point's `op_name`, with _2, _3 added to a repeated one in order of `op_id`. Current points come first."""
    points = points.sort_values(["is_current", "op_id"], ascending=[False, True])
    names = points.op_name.astype("str").fillna(points.op_id.astype(int).astype("str"))
    while (repeat := names.groupby(names).cumcount()).any():
        names = names.where(repeat == 0, names + "_" + (repeat + 1).astype("str"))
    return names
