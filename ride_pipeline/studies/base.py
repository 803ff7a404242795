"""A study's interface, and what studies share. Each study is listed in `registry`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ride_pipeline.gold.network import RailNetwork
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


def places(network: RailNetwork) -> pd.DataFrame:
    """Return the points' `op_name`, `lat` and `lon`, indexed by `op_id`. A position may be null."""
    return network.points.select(["op_id", "op_name", "lat", "lon"]).to_pandas().set_index("op_id")
