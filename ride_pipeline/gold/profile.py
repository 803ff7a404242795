"""What the features need to know of a railway: its train categories, its main operator and its calendar."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ride_pipeline.gold.arrays import DAY, Ids, Mask, Times, day_of, weekday
from ride_pipeline.store import sql
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel

# The RIDE paper's, which fix the number of category features. The last stands for none.
CATEGORIES = ("CHARTER", "EURST", "EXTRA", "IC", "ICE", "INT", "L", "P", "S", "TGV", "THAL", "nan")
OTHER_CATEGORY = len(CATEGORIES)
OPERATOR_FEATURE, CATEGORY_PREFIX = "operator_is_sncb_nmbs", "train_relation_type_"

_SATURDAY_AND_SUNDAY = (5, 6)


@dataclass(frozen=True)
class RailwayProfile:
    """A railway's country, categories and main operator, as `gold.tiers` has them. The defaults are Infrabel's."""

    country: str | None = "BE"
    categories: list[str] | None = None  # None for the paper's, which are read from the relation
    main_operator: str | None = "SNCB/NMBS"

    @property
    def has_lines(self) -> bool:
        """Whether events name their lines. Otherwise a route follows from its two points alone."""
        return self.categories is None

    @property
    def category_names(self) -> tuple[str, ...]:
        """The category of each of the 12 features. A railway with fewer leaves some unused."""
        if self.categories is None:
            return CATEGORIES
        return (*self.categories, *(f"unused_{n + 1}" for n in range(len(self.categories), OTHER_CATEGORY - 1)), "nan")

    def category_codes(self, relation: pd.Categorical, category: pd.Categorical) -> Ids:
        """Each journey's place in `category_names`, or `OTHER_CATEGORY`."""
        column, names = category, list(category.categories)
        if self.categories is None:
            column, names = relation, ["S" if name[:1] == "S" else name.split(" ")[0] for name in relation.categories]
        known = self.category_names
        codes = [known.index(name) if name in known else OTHER_CATEGORY for name in [*names, "nan"]]
        return np.asarray(np.array(codes, np.int8)[column.codes])  # a missing one is -1, and so the last

    def feature_names(self, names: Iterable[str]) -> list[str]:
        """Rename the paper's features for this railway's categories and operator."""
        own = {CATEGORY_PREFIX + a: CATEGORY_PREFIX + b for a, b in zip(CATEGORIES, self.category_names, strict=True)}
        own[OPERATOR_FEATURE] = OPERATOR_FEATURE if self.categories is None else "operator_is_main"
        return [own.get(name, name) for name in names]

    def is_weekend(self, times: Times) -> Mask:
        return np.isin(weekday(times), list(self._calendar.weekend if self.country else _SATURDAY_AND_SUNDAY))

    def is_day_off(self, times: Times) -> Mask:
        """Whether each time is in a weekend or on a public holiday."""
        if not self.country:
            return self.is_weekend(times)
        days = times // DAY
        return np.isin(days, [day for day in np.unique(days) if not self._calendar.is_working_day(day_of(day * DAY))])

    @cached_property
    def _calendar(self) -> Any:
        import holidays  # slow to import, and only installed with the models that use it

        return holidays.country_holidays(str(self.country))


def pin_profile(folder: DataFolder, db: sql.Connection, training: tuple[date, date]) -> RailwayProfile:
    """Make a tier's profile. Another railway gets the commonest categories and operator of its training days."""
    country = folder.settings.railway.country
    if is_infrabel(folder):
        return RailwayProfile(country)
    wanted = {"first_day": training[0], "last_day": training[1], "most": OTHER_CATEGORY - 1}
    categories, operator = db.execute(sql.query("gold/profile.sql"), wanted).fetchall()[0]
    return RailwayProfile(country, sorted(categories or []), operator)
