import numpy as np
import pytest

from ride_pipeline.gold.arrays import positions
from ride_pipeline.runtime.threads import in_threads


@pytest.mark.parametrize("seed", range(20))
def test_positions_are_those_of_a_plain_search(seed):
    rng = np.random.default_rng(seed)
    known = np.unique(rng.integers(-(seed % 2), 40, seed)).tolist()
    for wanted in (rng.integers(-3, 45, size) for size in (5, 500)):  # by search, and by table
        expected = [known.index(value) if value in known else -1 for value in wanted]
        assert positions(np.array(known, int), wanted).tolist() == expected


def test_threads_keep_the_order_and_read_only_a_little_ahead():
    numbers = iter(range(100))
    results = in_threads(str, numbers)
    assert [next(results) for _ in range(3)] == ["0", "1", "2"]
    assert next(numbers) < 10
