import pytest

from ride_pipeline.gold.tier.reader import BuiltTier


@pytest.fixture(scope="session")
def tier(built):
    return BuiltTier(built, "small")
