"""What a model is. Each one lives in a file of its own, and is listed in `registry`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Array
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import TierArtifacts

VALIDATION_SHARE = 0.1


class ModelSettings(BaseModel):
    """A model's settings, which `--set key=value` changes. The defaults suit a laptop."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Forecast:
    """Delays in seconds: a row for each row of the snapshots, and a column for each of the 15 future events."""

    delay: Array
    low: Array | None = None  # the 80% interval, from a model that gives one
    high: Array | None = None
    fallback: Array | None = None  # true where the model had no forecast, and gives the last known delay


@dataclass(frozen=True)
class Training:
    """What a model learns from."""

    snapshots: Snapshots
    validation: Snapshots | None  # given during a search; otherwise `snapshots` is the whole training split
    checkpoints: Path  # a directory that a killed run finds again
    report: Callable[[int, dict[str, float]], None]  # a point of the learning curve: the step, and values by name

    def with_validation(self, share: float = VALIDATION_SHARE) -> Self:
        """With the last share of the snapshots held out, unless there are validation snapshots already."""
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
    """True if `fit` calls `cluster.spread`. On a cluster it then runs here, and its parts go to the workers."""

    def __init__(self, settings: S, artifacts: TierArtifacts, seed: int) -> None:
        self.settings, self.artifacts, self.seed = settings, artifacts, seed
        self.pins = artifacts  # its name in the first release, which users' models may read

    @abstractmethod
    def predict(self, snapshots: Snapshots) -> Forecast:
        """A row's forecast may use nothing that was observed after its own snapshot."""

    def fit(self, training: Training) -> None:
        """Learn. A model that has nothing to learn needs none of `fit`, `save` and `load`."""

    def save(self, directory: Path) -> None:
        """Write what was learned, in a format that runs no code on loading."""

    def load(self, directory: Path) -> None:
        """Read what `save` wrote."""

    def chosen_settings(self) -> dict[str, Any]:
        """What `fit` chose on the validation snapshots, such as the epochs, as settings for a run without them."""
        return {}

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        """Settings drawn from an Optuna trial."""
        raise RideError("This model has no settings to search.")
