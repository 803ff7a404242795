"""What the RIDE paper's four networks have in common, beyond the training loop."""

from typing import Any, TypeVar

from ride_pipeline.gold.snapshots import Snapshots
from ride_pipeline.models.neural.model import NeuralModel
from ride_pipeline.models.neural.settings import NeuralSettings
from ride_pipeline.models.neural.whitening import whitened
from ride_pipeline.models.presets import PAPER_TIERS, by_paper_tier

_AS_IN_PAPER = {"schedule": "constant", "max_grad_norm": 0, "whiten": False, "threads": 0}
_SEARCH_EPOCHS = 75


class PaperNetworkSettings(NeuralSettings):
    whiten: bool = True  # the node embeddings


S = TypeVar("S", bound=PaperNetworkSettings)


class PaperNetwork(NeuralModel[S]):
    inputs = "paper"

    def prepared(self, snapshots: Snapshots) -> Snapshots:
        return whitened(snapshots, self.pins) if self.settings.whiten else snapshots


def paper_presets(**settings: tuple[Any, Any]) -> dict[str, dict[str, Any]]:
    """From each setting's value on the standard tier and on the lite one, as the paper's tables give them."""
    common = {"precision": ("auto", "fp32")} | settings
    return {tier: _AS_IN_PAPER | preset for tier, preset in by_paper_tier(**common).items()}


def search_length(tier: str) -> dict[str, Any]:
    """The paper's trials run until they stop early. On other tiers, a trial is as long as a default training."""
    return {"epochs": _SEARCH_EPOCHS} if tier in PAPER_TIERS else {}
