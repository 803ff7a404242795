import numpy as np
import pytest

from ride_pipeline.gold.datasets.scaling import Feature, Norm, Scaling, signed_sqrt, statistics_of

FEATURES = [Feature(norm.name, "test", norm) for norm in Norm]
NONE, MINMAX, ZSCORE, SQRT_ZSCORE = range(4)


def fitted(values, batches=1):
    return Scaling(statistics_of([FEATURES], lambda batch: [batch], np.array_split(values, batches)))


@pytest.mark.parametrize("seed", range(5))
def test_statistics_gathered_in_batches_are_those_of_the_whole(seed):
    values = np.random.default_rng(seed).normal(50, 200, (500, 4))
    scaling, roots = fitted(values, batches=7), signed_sqrt(values[:, SQRT_ZSCORE])
    scaled = scaling.scale(values, FEATURES)
    assert scaling.statistics["SQRT_ZSCORE"] == pytest.approx({"mean": roots.mean(), "std": roots.std(ddof=1)})
    assert scaled[:, NONE] == pytest.approx(values[:, NONE])
    assert (scaled[:, MINMAX].min(), scaled[:, MINMAX].max()) == pytest.approx((0, 1))
    assert scaling.unscale(scaled[:, 3:], FEATURES[3:]) == pytest.approx(values[:, 3:], abs=1e-3)


def test_a_constant_column_is_only_centred_and_min_max_gives_zero():
    scaling = fitted(np.full((9, 4), 0.1))
    assert scaling.scale(np.full((1, 4), 9.0), FEATURES)[0] == pytest.approx([9, 0, 8.9, 3 - 0.1**0.5])


def test_min_max_is_clipped_and_the_unknown_is_left_out():
    scaling = fitted(np.array([[0.0] * 4, [10.0] * 4, [np.nan] * 4]))
    assert scaling.statistics["ZSCORE"]["mean"] == 5
    assert scaling.scale(np.array([[-5.0] * 4, [15.0] * 4, [np.nan] * 4]), FEATURES)[:, MINMAX].tolist() == [0, 1, 0]
