"""Figures made from counts equal those made from the values themselves."""

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.report.distributions import box_plot, histogram


def some_values(seed):
    random = np.random.default_rng(seed)
    return pd.Series((random.standard_t(2, random.integers(1, 3000)) * 10.0 ** random.integers(0, 4)).round(1))


@pytest.mark.parametrize("seed", range(12))
def test_each_bar_holds_the_values_that_its_name_says(seed):
    values = some_values(seed)
    (bars,) = histogram(values.value_counts(), "x", "things", step=0.1, log=seed % 2).data
    assert sum(bars.customdata) == len(values)
    assert len(bars.x) <= 52
    for name, count in zip(bars.hovertext, bars.customdata, strict=True):
        low, high = map(float, name.replace("under", "-inf to").replace("or more", "to inf").split(" to "))
        assert values.between(low, high, "left").sum() == count


@pytest.mark.parametrize("seed", range(6))
def test_a_box_has_the_quartiles_and_whiskers_of_its_values(seed):
    values = some_values(seed)
    (box,) = box_plot({"all": values.value_counts()}, "x").data
    q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75], method="inverted_cdf")
    near = values[values.between(q1 - 1.5 * (q3 - q1), q3 + 1.5 * (q3 - q1))]
    assert box.lowerfence + box.q1 + box.median + box.q3 + box.upperfence == (near.min(), q1, median, q3, near.max())
