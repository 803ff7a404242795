"""What a run, search, ablation or study was made from, and why it is stale when that has changed."""

from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import pyarrow.parquet as pq
from pydantic import BaseModel, Field

from ride_pipeline.benchmark.history_digest import history_digests
from ride_pipeline.runtime.text import first_few
from ride_pipeline.store.code import code_digest, file_code_digest, installed_code_digest
from ride_pipeline.store.files import value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.registry import TABLES
from ride_pipeline.store.schema import WHOLE, By
from ride_pipeline.store.shipped import PACKAGE
from ride_pipeline.store.tables.gold import TIERS
from ride_pipeline.store.tables.weather import WEATHER

TIER_REBUILT = "the tier has been rebuilt since"

# What every model is given and scored by, whether or not its own code names it.
_SHARED_CODE = (
    "ride_pipeline.gold.tier.reader.read_split",
    "ride_pipeline.gold.tier.reader.TierArtifacts",
    "ride_pipeline.gold.tier.stored_split",
    "ride_pipeline.models.base",
    "ride_pipeline.benchmark.predictions.forecast_test_split",
    "ride_pipeline.benchmark.scores.score",
)

_OUR_MODELS, _FITTED_ON_SILVERS_WEATHER = "ride_pipeline.models.", "ride_pipeline.models.per_train."


class Provenance(BaseModel):
    """All that decides a result, apart from its settings and its seed."""

    fingerprint: str
    gold: str  # a hash of the tier's tables, whose state and statistics the fingerprint leaves out
    shared_code: str
    code: str  # a hash of the model's or study's code, with all that it uses
    history: dict[str, str] | None  # of the silver that it can read, by partition; None if it reads only the tier
    study: bool = False  # a study reads more of silver than a model
    location: str  # where the code is. A stored one is only hashed, and never run

    def input_hash(self, *others: Any) -> str:
        return value_digest([self.model_dump(exclude={"location"}), *others])[:10]


class Result(BaseModel):
    """What the records of runs, searches, ablations and studies share."""

    tier: str
    fingerprint: str
    caveats: list[str]
    provenance: Provenance | None = None  # the first release recorded none
    stale_reasons: list[str] = Field(default=[], exclude=True)  # as of reading it

    @property
    def stale(self) -> bool:
        return bool(self.stale_reasons)


R = TypeVar("R", bound=Result)


def result_fields(tier: str, provenance: Provenance, caveats: list[str]) -> dict[str, Any]:
    """Return the fields that every new `Result` has."""
    return {"tier": tier, "fingerprint": provenance.fingerprint, "provenance": provenance, "caveats": caveats}


def source_digest(location: str) -> str | None:
    """Hash the code of a model or study at `module:Name` or `file.py:Name`. None if it is not on this machine."""
    module = location.rpartition(":")[0]
    try:
        if module.endswith(".py"):
            return file_code_digest(Path(module))[:12]
        return (code_digest if module.startswith(f"{PACKAGE.name}.") else installed_code_digest)(module)[:12]
    except (OSError, LookupError):
        return "moved" if module.startswith(f"{PACKAGE.name}.") else None
    except (SyntaxError, ValueError, ImportError):
        return "broken"


def _readable_by(location: str, history: dict[str, str]) -> dict[str, str]:
    """Leave out silver's weather for those of our models that see only the tier's copy, since it gets revised."""
    if not location.startswith(_OUR_MODELS) or location.startswith(_FITTED_ON_SILVERS_WEATHER):
        return history
    return {key: digest for key, digest in history.items() if not key.startswith(f"{WEATHER.key}/")}


class CurrentInputs:
    """A tier, its history and the code as they are now. It remembers its answers, and imports no model."""

    def __init__(self, folder: DataFolder, tier: str) -> None:
        self._folder, self._tier = folder, tier
        built = tier in folder.partitions(TIERS)
        self._summary = pq.ParquetFile(folder.file(TIERS, tier)).read().to_pylist()[0] if built else {}
        self.fingerprint: str | None = self._summary.get("fingerprint")
        self._gold, self._history, self._code = cache(self._gold_digest), cache(self._digests), cache(source_digest)

    def provenance(self, location: str, reads_history: bool, study: bool = False) -> Provenance:
        """Describe a result that the code at `location` would make now."""
        return Provenance(
            fingerprint=self._summary["fingerprint"],
            gold=self._gold(),
            shared_code=code_digest(*_SHARED_CODE)[:12],
            code=self._code(location) or "unknown",
            history=_readable_by(location, self._history(study)) if reads_history else None,
            study=study,
            location=location,
        )

    def checked(self, result: R, location: str | None = None) -> R:
        """Return a result with its `stale_reasons`. Its code is looked for at `location`, else where it was."""
        if result.fingerprint != self.fingerprint:
            reasons = [TIER_REBUILT]
        elif result.provenance is None:
            reasons = ["an earlier release made it"]
        else:
            reasons = self.changes(result.provenance, location)
        return result.model_copy(update={"stale_reasons": reasons})

    def changes(self, then: Provenance, location: str | None = None) -> list[str]:
        """Say what has changed, in phrases that can follow "It is stale:"."""
        if then.fingerprint != self.fingerprint:
            return [TIER_REBUILT]
        now = self.provenance(location or then.location, then.history is not None, then.study)
        keys = {key for key, _ in _readable_by(now.location, then.history or {}).items() ^ (now.history or {}).items()}
        months = sorted({key.partition("/")[2].replace(WHOLE, "the network") for key in keys})
        changed = {
            "the tier's tables have changed": then.gold != now.gold,
            f"silver has changed in {first_few(months)}": bool(months),
            "the code that makes its inputs or scores has changed": then.shared_code != now.shared_code,
            "its code has changed": now.code not in (then.code, "unknown") and then.shared_code == now.shared_code,
        }
        return [reason for reason, holds in changed.items() if holds]

    def _gold_digest(self) -> str:
        manifests = (Manifests(self._folder).get(table, self._tier) for table in TABLES if table.by == By.TIER)
        return value_digest(sorted(manifest.digest for manifest in manifests if manifest))[:12]

    def _digests(self, study: bool) -> dict[str, str]:
        days = self._summary["train_first_day"], self._summary["test_last_day"]
        return history_digests(self._folder, self._tier, *days, weather=self._summary["weather"], study=study)
