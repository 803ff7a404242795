"""The paper's two tiers, on which its models take the settings and search spaces that it gives."""

from typing import Any

PAPER_TIERS = ("standard", "lite")
SEARCH_EPOCHS = 75  # on those tiers, for a network that is validated, and so stops early


def by_paper_tier(**settings: tuple[Any, Any]) -> dict[str, dict[str, Any]]:
    """Presets from each setting's value on the standard tier and on the lite one, as in the paper's tables."""
    return {tier: {name: values[n] for name, values in settings.items()} for n, tier in enumerate(PAPER_TIERS)}
