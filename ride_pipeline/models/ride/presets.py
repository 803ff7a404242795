"""The settings that the paper gives for its own two tiers."""

from typing import Any

_ORDER = ("standard", "lite")
SEARCH_EPOCHS = 75  # on the paper's tiers, for a network that is validated, and so stops early


def by_paper_tier(**settings: tuple[Any, Any]) -> dict[str, dict[str, Any]]:
    """Make presets by tier from each setting's (standard, lite) values, as the paper's tables give them."""
    return {tier: {name: values[n] for name, values in settings.items()} for n, tier in enumerate(_ORDER)}
