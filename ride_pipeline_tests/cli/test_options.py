"""`--tier` may be left out where only one tier is built."""

import json

from ride_pipeline.store.tables.gold import TIERS

COMMANDS = [
    ["train", "translation"],
    ["tune", "mlp"],
    ["ablate"],
    ["leaderboard"],
    ["evaluate", "predictions.csv"],
    ["study", "per-train"],
    ["predict", "translation", "--at", "2025-04-02T08:15"],
]


def test_the_only_built_tier_is_the_default(own_built, ride):
    ride(own_built, "train", "translation")
    (standing,) = json.loads(ride(own_built, "leaderboard", "--json").stdout)
    assert (standing["model"], standing["tier"]) == ("translation", "small")


def test_with_several_built_tiers_or_none_the_error_names_the_choices(own_built, ride):
    own_built.file(TIERS, "other").touch()
    for command in COMMANDS:
        assert "Several tiers are built: other, small." in ride(own_built, *command, succeeds=False).stderr
    for name in ("other", "small"):
        own_built.file(TIERS, name).unlink()
    error = ride(own_built, "leaderboard", succeeds=False).stderr
    assert "No tier is built" in error
    assert "small" in error
