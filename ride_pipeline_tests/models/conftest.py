import pytest

from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Training
from ride_pipeline_tests.models.planted import build_planted


@pytest.fixture(scope="session")
def tier(built):
    return BuiltTier(built, "small")


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    return build_planted(tmp_path_factory.mktemp("planted") / "data")


@pytest.fixture(scope="session")
def fit(planted, tmp_path_factory):
    """`fit(Ar2, ridge=1)` fits a model on the planted railway."""

    def fitted(kind, **settings):
        model = kind(kind.Settings(**settings), planted.artifacts, 0)
        model.fit(Training(planted.train, None, tmp_path_factory.mktemp("checkpoints"), lambda step, values: None))
        return model

    return fitted
