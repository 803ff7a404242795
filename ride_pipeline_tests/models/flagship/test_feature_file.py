import resource
import tracemalloc
from dataclasses import fields

import numpy as np
import pytest

from ride_pipeline.errors import RideError
from ride_pipeline.models.flagship.feature_batch import FeatureBatch, feature_batches
from ride_pipeline.models.flagship.feature_file import FeatureFile


@pytest.fixture(scope="module")
def features(tier):
    (found,) = feature_batches(tier.train.part(30, 50), [])
    return found


def test_snapshots_come_back_as_they_were_and_leave_no_file(features, tmp_path):
    with FeatureFile(tmp_path) as stored:
        stored.write([features], len(features.change))
        again = FeatureBatch.joined([stored[number] for number in reversed(range(len(stored)))][::-1])

    for column in fields(FeatureBatch):
        np.testing.assert_array_equal(getattr(again, column.name), getattr(features, column.name), strict=True)
    assert not list(tmp_path.iterdir())


def test_the_features_do_not_stay_in_memory(features, tmp_path):
    tracemalloc.start()
    with FeatureFile(tmp_path) as stored:
        stored.write((FeatureBatch.joined([features]) for _ in range(20)), 1)
        kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert stored.targets == 20 * len(features.change)
    assert kept < features.slot_features.nbytes


def test_more_examples_than_the_disk_has_room_for_are_refused_at_the_first(features, tmp_path):
    with FeatureFile(tmp_path) as stored, pytest.raises(RideError, match=r"GB free.*--set targets") as refusal:
        stored.write([features, features], 10**15)

    assert str(tmp_path) in str(refusal.value)
    assert stored.targets == len(features.change)


def test_a_disk_that_fills_up_meanwhile_is_a_plain_error(features, tmp_path):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(RideError, match="Make room"), FeatureFile(tmp_path) as stored:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
        try:
            stored.write([features], len(features.change))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
