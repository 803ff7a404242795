import numpy as np
import pytest

from ride_pipeline.models.flagship.events import key
from ride_pipeline.models.flagship.timeline import NO_EVENT, Timeline, quantiles


@pytest.mark.parametrize("count", [0, 1, 300])
def test_look_ups_find_what_a_plain_search_finds(count):
    random = np.random.default_rng(count)
    keys, times, values = (
        random.integers(-3, 3, count),
        random.integers(100, 140, count),
        random.integers(99, size=count),
    )
    chosen = np.flatnonzero(random.random(count) < 0.8)
    wanted, after, until = random.integers(-4, 4, 200), *random.integers(95, 145, (2, 200))

    spans = Timeline(keys, times, chosen).between(wanted, after, until)

    distinct, row = spans.distinct_last(4)
    first, means = spans.first(4), spans.mean(values)
    for at in range(200):
        found = [e for e in chosen if keys[e] == wanted[at] and after[at] < times[e] <= until[at]]
        found.sort(key=lambda event: times[event])
        assert first[at].tolist() == (found + [NO_EVENT] * 4)[:4]
        assert distinct[row[at]].tolist() == (found[::-1] + [NO_EVENT] * 4)[:4]
        np.testing.assert_allclose(means[at], values[found].mean() if found else np.nan)


def test_quantiles_leave_out_what_is_unknown():
    values = np.random.default_rng(0).normal(size=(50, 7))
    values[:, 1:][values[:, 1:] > 0.3] = values[0] = np.nan

    found = quantiles(values, (0.1, 0.5))

    assert np.isnan(found[0]).all()
    np.testing.assert_allclose(found[1:], np.nanquantile(values[1:], (0.1, 0.5), axis=1).T, atol=1e-6)


def test_the_keys_that_saved_models_hold_stay_the_same():
    assert key(np.array([1, 2]), np.array([2, 1])).tolist() == [-7952924637856138270, -6474273705713244569]
