"""Train delay data and prediction for Belgium's railway or any other.

The names in `__all__` are the public API. Every other module and name is internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ride_pipeline.api import Data, open_data
    from ride_pipeline.benchmark.forecaster import Forecaster
    from ride_pipeline.benchmark.leaderboard import Standing
    from ride_pipeline.benchmark.scores import Scores
    from ride_pipeline.errors import RideError
    from ride_pipeline.gold.snapshots.snapshots import Snapshots
    from ride_pipeline.gold.tier.dataset import Batch, Dataset
    from ride_pipeline.models.base import Forecast, Model, ModelSettings, Training

__all__ = [
    "Batch",
    "Data",
    "Dataset",
    "Forecast",
    "Forecaster",
    "Model",
    "ModelSettings",
    "RideError",
    "Scores",
    "Snapshots",
    "Standing",
    "Training",
    "open_data",
]

# Each is imported when first used, since the command line imports this package too, and must start quickly.
_MODULES = {
    "api": ("Data", "open_data"),
    "benchmark.forecaster": ("Forecaster",),
    "benchmark.leaderboard": ("Standing",),
    "benchmark.scores": ("Scores",),
    "errors": ("RideError",),
    "gold.tier.dataset": ("Batch", "Dataset"),
    "gold.snapshots.snapshots": ("Snapshots",),
    "models.base": ("Forecast", "Model", "ModelSettings", "Training"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
