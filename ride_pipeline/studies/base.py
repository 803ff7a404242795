"""A study's interface. Each study is listed in `registry`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import ModelSettings


@dataclass(frozen=True)
class Findings:
    tables: dict[str, pd.DataFrame]  # by title; these are printed
    notes: list[str] = field(default_factory=list)  # printed under them
    data: dict[str, pd.DataFrame] = field(default_factory=dict)  # only stored, for the report to draw


@dataclass(frozen=True)
class Study:
    settings: type[ModelSettings]  # which `--set key=value` changes
    run: Callable[[BuiltTier, Any], Findings]
