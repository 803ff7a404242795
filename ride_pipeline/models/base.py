"""The interface of a model, and helpers for its forecasts. Each model is listed in `registry`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Floats, Mask, Seconds
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import TierArtifacts

VALIDATION_SHARE = 0.1


class ModelSettings(BaseModel):
    """A model's settings, which `--set key=value` changes. The defaults suit a laptop."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Forecast:
    """Forecast delays in seconds, as (rows, 15): one for each row of the snapshots and each future event."""

    delay: Seconds
    low: Seconds | None = None  # the 80% interval, from a model that gives one
    high: Seconds | None = None
    fallback: Mask | None = None  # true where the model had no forecast, and gives the last known delay

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The rows of several forecasts. One without an interval, beside others that have one, gets one of no width."""

        def join(name: str, default: Callable[[Self], Any]) -> Any:
            if all(getattr(part, name) is None for part in parts):
                return None
            return np.concatenate([default(p) if (found := getattr(p, name)) is None else found for p in parts])

        delay, low, high = (join(name, lambda part: part.delay) for name in ("delay", "low", "high"))
        return cls(delay, low, high, join("fallback", lambda part: np.zeros(np.shape(part.delay), bool)))


def last_known_delays(snapshots: Snapshots) -> Floats:
    """(rows, 15): translation's forecast, in which each train stays as late as it is."""
    return np.repeat(snapshots.state.last_known_delay[:, None].astype(np.float32), snapshots.horizon, axis=1)


def no_forecasts(snapshots: Snapshots) -> Floats:
    """(rows, 15) of NaN, for a model to fill in where it can and hand to `with_fallback`."""
    return np.full((snapshots.rows, snapshots.horizon), np.nan, np.float32)


def with_fallback(delay: Floats, snapshots: Snapshots) -> Forecast:
    """A forecast of these delays, with the last known delay in place of NaN."""
    return Forecast(np.where(np.isnan(delay), last_known_delays(snapshots), delay), fallback=np.isnan(delay))


def predict_with_traffic(predict: Callable[[Snapshots], Forecast], snapshots: Snapshots) -> Forecast:
    """Call `predict` on each of `snapshots.traffic_blocks()`, and join the forecasts."""
    found = Forecast.joined([predict(block) for block in snapshots.traffic_blocks()])
    return replace(found, fallback=np.zeros(found.delay.shape, bool)) if found.fallback is None else found


@dataclass(frozen=True)
class Training:
    """What a model learns from."""

    snapshots: Snapshots
    validation: Snapshots | None  # given during a search; otherwise `snapshots` is the whole training split
    checkpoints: Path  # a directory that a killed run finds again
    report: Callable[[int, dict[str, float]], None]  # a point of the learning curve: the step, and values by name

    def with_validation(self, share: float = VALIDATION_SHARE) -> Self:
        """Hold out the last share of the snapshots, unless there are validation snapshots already."""
        if self.validation is not None:
            return self
        count = len(self.snapshots.times)
        if count < 2:
            raise RideError("Validation needs at least two training snapshots. Give the tier more in ride.toml.")
        cut = count - max(1, round(count * share))
        return replace(self, snapshots=self.snapshots.part(0, cut), validation=self.snapshots.part(cut, count))


S = TypeVar("S", bound=ModelSettings)


class Model(ABC, Generic[S]):
    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    presets: ClassVar[dict[str, dict[str, Any]]] = {}
    """Settings by tier, in place of the defaults."""
    inputs: ClassVar[Literal["paper", "extended"]] = "extended"
    """`paper` only if it sees no more than the RIDE paper's datasets."""
    seeded: ClassVar[bool] = True
    """False if every seed gives the same result."""
    spreads: ClassVar[bool] = False
    """True if `fit` calls `cluster.parallel_map`. On a cluster it then runs here, and its parts go to the workers."""
    batched: ClassVar[bool] = False
    """True to get many snapshots in one call of `predict`, which is faster. The later ones then tell the future of the
    earlier ones, and the model must itself leave that alone. Otherwise it gets one at a time, in time order."""
    streams: ClassVar[bool] = False
    """True if `fit` needs the rows of a few parts of the training split at most. Each is then read when it is used."""
    days_at_once: ClassVar[int] = 32
    """The most days of the test split in one call of `predict`, which bounds the memory that it takes."""
    hindsight: bool = False
    """True only for a model that the first release trained. It gets the later trains and lines that it learned from."""

    def __init__(self, settings: S, artifacts: TierArtifacts, seed: int) -> None:
        self.settings, self.artifacts, self.seed = settings, artifacts, seed
        self.pins = artifacts  # its name in the first release, which users' models may read

    @abstractmethod
    def predict(self, snapshots: Snapshots) -> Forecast:
        """Forecast every row. A row's forecast may use nothing that became known after its own snapshot."""

    def fit(self, training: Training) -> None:
        """Learn from the training snapshots. A model with nothing to learn needs no `fit`, `save` or `load`."""

    def save(self, directory: Path) -> None:
        """Write what was learned, in a format that runs no code on loading."""

    def load(self, directory: Path) -> None:
        """Read what `save` wrote."""

    def chosen_settings(self) -> dict[str, Any]:
        """What `fit` chose on the validation snapshots, such as the epochs, as settings for a run without them."""
        return {}

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        """Draw settings from an Optuna trial."""
        raise RideError("This model has no settings to search.")
