"""The NumPy shortcuts give what Arrow's own functions do."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from ride_pipeline.store.arrays import encoded, is_true, is_valid, repeated_numbers, replaced, take

KINDS = [pa.int8(), pa.int32(), pa.date32(), pa.timestamp("us"), pa.float32(), pa.float64(), pa.bool_(), pa.string()]


def column(rng, kind, size):
    """Values in several slices, with none, some or all of them null."""
    values = pa.array(rng.integers(0, 9, size + 5), mask=rng.random(size + 5) < rng.choice([0, 0.3, 1]))
    values = values.cast(pa.int32() if kind == pa.date32() else pa.int64()).cast(kind)[5:]
    cut = rng.integers(size + 1)
    return pa.chunked_array([values] if rng.random() < 0.5 else [values[:cut], values[cut:]])


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_take_is_arrows(kind):
    rng = np.random.default_rng(0)
    for _ in range(100):
        values = column(rng, kind, size := rng.integers(1, 40))
        rows, valid = rng.integers(0, size, count := rng.integers(30)), rng.random(count) < rng.choice([0, 0.7, 1])
        for given in (values, encoded(pa.table({"x": values}))["x"]):
            assert take(given, rows).to_pylist() == values.take(rows).to_pylist()
            found = take(given, np.where(valid, rows, 999), valid)
            assert found.to_pylist() == values.take(pa.array(rows, mask=~valid)).to_pylist()
            found.validate(full=True)


def test_masks_are_arrows():
    rng = np.random.default_rng(1)
    for _ in range(100):
        truths = column(rng, pa.bool_(), rng.integers(40))
        assert is_true(truths).tolist() == pc.fill_null(truths, False).to_pylist()
        assert is_valid(truths).tolist() == truths.is_valid().to_pylist()


def test_replacing_changes_those_rows_of_a_copy():
    table = pa.table({"a": [1, None, 3], "b": [4, 5, 6]})
    found = replaced(table, np.array([2, 1]), pa.table({"a": [None, 7]}))
    assert found.to_pydict() == {"a": [1, 7, None], "b": [4, 5, 6]}
    assert table["a"].to_pylist() == [1, None, 3]


def test_encoded_text_is_the_same_in_whatever_order_it_came():
    one, other = (encoded(pa.table({"x": texts}))["x"].chunk(0) for texts in (["b", None, "10", "9"], ["9", "b", "10"]))
    assert one.dictionary.to_pylist() == other.dictionary.to_pylist() == ["10", "9", "b"]


def test_a_repeated_number_is_listed_once():
    assert repeated_numbers(np.array([5, 1, 5, 2, 5, 1])).tolist() == [1, 5]
