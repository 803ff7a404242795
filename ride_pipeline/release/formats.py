"""How the published layout spells dates, settings and statistics."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ride_pipeline.gold.arrays import Dates, Texts
from ride_pipeline.gold.datasets.scaling import Feature, Scaling

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def date_text(days: Dates) -> Texts:
    """Spell datetime64 days like 08JAN2023, in any locale."""
    distinct, of_row = np.unique(days.astype("datetime64[D]"), return_inverse=True)
    return np.array([f"{day.day:02}{_MONTHS[day.month - 1]}{day.year}" for day in distinct.tolist()], object)[of_row]


def normalization(scaling: Scaling, features: Iterable[Feature]) -> dict[str, dict[str, Any]]:
    return {
        feature.name: {"norm": kind, **scaling.statistics[feature.name]}
        | ({"sqrt": feature.norm.sqrt} if kind == "zscore" else {})
        for feature in features
        if (kind := feature.norm.kind)
    }


def write_yaml(path: Path, content: dict[str, Any]) -> None:
    path.write_text(
        yaml.dump(content, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper), sort_keys=False), encoding="utf-8"
    )
