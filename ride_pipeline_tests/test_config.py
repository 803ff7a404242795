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


def railway(tmp_path, text):
    (tmp_path / "ride.toml").write_text(f"[railway]\n{text}")
    return load_settings(tmp_path / "ride.toml").railway


def test_the_railway_is_belgian_by_default_and_another_time_zone_takes_no_belgian_holidays(tmp_path):
    assert railway(tmp_path, "on_time_sec = 300").is_belgian
    assert railway(tmp_path, 'timezone = "Asia/Tokyo"').country is None
    assert railway(tmp_path, 'timezone = "Europe/Dublin"\ncountry = "ie"').country == "IE"


@pytest.mark.parametrize(
    "text",
    [
        'timezone = "Dublin"',
        'timezone = "Europe"',
        'timezone = "../etc"',
        'timezone = "localtime"',
        'country = "Ireland"',
        'country = "ZZ"',
        "on_time_sec = 0",
        "on_time_sec = true",
        'name = " "',
    ],
)
def test_a_wrong_railway_setting_is_named(tmp_path, text):
    with pytest.raises(RideError, match=f"railway.{text.split()[0]}: "):
        railway(tmp_path, text)
