"""The tiers that a data folder knows: built in, from `ride.toml`, or from a published core."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import yaml
from pydantic import ValidationError

from ride_pipeline.config import PAPER_TIERS, RollingTier, Tier, explain
from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Times, seconds
from ride_pipeline.gold.journeys import IDLE_SEC
from ride_pipeline.gold.tier.rolling import TooFewDaysError, current_periods
from ride_pipeline.runtime.clock import months_between
from ride_pipeline.sources.raw import RawFile, raw_files, read_bytes
from ride_pipeline.sources.release.files import RELEASE_CORE
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.gold import FUTURE_EVENTS, TIERS
from ride_pipeline.store.tables.silver import JOURNEYS

SPLITS = ("train", "test")
FIXED_RULES = {"n_future": FUTURE_EVENTS, "idle_time_beg": IDLE_SEC // 60, "idle_time_end": IDLE_SEC // 60}


@dataclass(frozen=True)
class Definition:
    tier: Tier
    core: str | None = None  # the hash of the published core that it comes from
    snapshots: dict[str, Times] | None = None  # that core's, by split
    rolling: bool = False  # if so, `tier` has the periods that it covers now
    notes: tuple[str, ...] = ()  # what a rolling tier asks for and lacks


_read_cores: dict[str, Definition] = {}


def tier_names(folder: DataFolder) -> list[str]:
    return sorted({*folder.settings.tiers, *_cores(folder)})


def published_tiers(folder: DataFolder) -> list[str]:
    """The tiers that an ingested core defines."""
    return sorted(_cores(folder))


def usable_tiers(folder: DataFolder) -> list[str]:
    """The tiers to offer. A built-in one waits for every month of its periods, and a rolling one for two days."""
    months, cores = set(folder.partitions(JOURNEYS)), _cores(folder)

    def is_usable(name: str, tier: Tier | RollingTier) -> bool:
        if isinstance(tier, RollingTier):
            return not waiting_for_days(folder, name)
        needed = months_between(tier.train[0], tier.test[1])
        return name in folder.partitions(TIERS) or tier != PAPER_TIERS.get(name) or months.issuperset(needed)

    return [name for name in tier_names(folder) if name in cores or is_usable(name, folder.settings.tiers[name])]


def waiting_for_days(folder: DataFolder, name: str) -> str | None:
    """Say what a rolling tier lacks, if it cannot be built yet. An unknown tier is refused."""
    try:
        definition(folder, name)
    except TooFewDaysError as error:
        return str(error)
    return None


def definition(folder: DataFolder, name: str) -> Definition:
    """Look up a tier. A published core comes before `ride.toml`, which can then only turn its weather off."""
    configured = folder.settings.tiers.get(name)
    if raw := _cores(folder).get(name):
        if raw.sha256 not in _read_cores:
            _read_cores[raw.sha256] = _read_core(folder, raw)
        core = _read_cores[raw.sha256]
        weather = core.tier.weather and (configured is None or configured.weather)
        return Definition(core.tier.model_copy(update={"weather": weather}), core.core, core.snapshots)
    if configured is None:
        raise RideError(
            f"There is no tier {name!r}. The tiers are {', '.join(tier_names(folder))}; "
            f"add your own in {folder.settings_file}."
        )
    if isinstance(configured, RollingTier):
        tier, notes = current_periods(folder, name, configured)
        return Definition(tier, rolling=True, notes=notes)
    return Definition(configured)


def service_days(first: date, last: date) -> tuple[date, date]:
    """The service days of the trains that can be active from `first` to `last`.

    A night train runs into the next day and a late one beyond it, and a train appears before its midnight start.
    """
    return first - timedelta(days=2), last + timedelta(days=1)


def _cores(folder: DataFolder) -> dict[str, RawFile]:
    return {raw.details["tier"]: raw for raw in raw_files(folder, RELEASE_CORE)}


def _read_core(folder: DataFolder, raw: RawFile) -> Definition:
    try:
        spec = yaml.load(read_bytes(folder, raw), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        if other := [key for key, value in FIXED_RULES.items() if spec[key] != value]:
            raise RideError(
                f"{raw.origin}: {other[0]} is {spec[other[0]]}, and only {FIXED_RULES[other[0]]} is supported."
            )
        snapshots = {key: np.unique(seconds(np.array(spec[f"{key}_snapshots"], "datetime64[ns]"))) for key in SPLITS}
        tier = Tier(
            train=(spec["start_train_day"], spec["end_train_day"]),
            test=(spec["start_test_day"], spec["end_test_day"]),
            train_snapshots=len(snapshots["train"]),
            test_snapshots=len(snapshots["test"]),
            seed=spec["seed"],
            weather=spec.get("weather", True),
        )
    except ValidationError as error:
        raise RideError(f"{raw.origin}: {explain(error)}") from None
    except (yaml.YAMLError, KeyError, TypeError, ValueError) as error:
        raise RideError(f"{raw.origin} is not a gold core's specification: {error!r}") from None
    return Definition(tier, raw.sha256, snapshots)
