import pytest

from ride_pipeline.config import load_settings
from ride_pipeline.errors import RideError

TIER = """[tiers.mine]
train = [2025-03-01, 2025-03-31]
test = [2025-04-01, 2025-04-30]
train_snapshots = 9
test_snapshots = 3
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_as_editors_save_them_add_to_the_built_in_tiers(tmp_path, encoding):
    (tmp_path / "ride.toml").write_text(TIER, encoding=encoding, newline="\r\n")
    tiers = load_settings(tmp_path / "ride.toml").tiers
    assert {name: tier.train_snapshots for name, tier in tiers.items()} == {"lite": 15000, "standard": 50000, "mine": 9}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("test_snapshots", "test_snapshot", "tiers.mine.test_snapshot: there is no such setting"),
        ("2025-04-01", "2025-03-31", "must start after the training period"),
        ("2025-03-01", "2025-05-01", "first day, last day"),
        ("= 9", "= 0", "greater than 0"),
        ("mine", '"../x"', "pattern"),
        ("= 9", "9", "line 4"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, old, new, cause):
    (tmp_path / "ride.toml").write_text(TIER.replace(old, new))
    with pytest.raises(RideError, match=f"ride.toml: .*{cause}"):
        load_settings(tmp_path / "ride.toml")
