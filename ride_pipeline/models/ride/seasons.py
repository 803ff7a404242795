"""Whether a model is given the time of year.

With less than a year of training data it only marks single days, whose disruptions a model then learns by heart.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from ride_pipeline.gold.arrays import Mask
from ride_pipeline.gold.datasets.scaling import Feature
from ride_pipeline.gold.tier.reader import Summary

TimeOfYear = Annotated[bool | None, Field(description="none: only if training covers all twelve months")]


def feature_mask(features: Sequence[Feature], time_of_year: bool | None, tier: Summary) -> Mask:
    """Mark the features that a model takes: all, or all but those for the time of year."""
    given = _covers_the_year(tier) if time_of_year is None else time_of_year
    return np.array([given or not feature.name.startswith("snapshot_year_") for feature in features])


def _covers_the_year(tier: Summary) -> bool:
    months = np.arange(np.datetime64(tier.train_first_day, "M"), np.datetime64(tier.train_last_day, "M") + 1)
    present = np.setdiff1d(months, np.array(tier.missing_months, "datetime64[M]"))
    return len(np.unique(present.astype(int) % 12)) == 12
