"""A published release, taken in and exported again."""

import numpy as np
import pytest
import yaml

from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.store.folder import DataFolder


@pytest.fixture(scope="module")
def release(built, ride, tmp_path_factory):
    target = tmp_path_factory.mktemp("release")
    ride(built, "export", target, "--tier", "small", "--datasets", "core,tabular")
    return target


def test_a_published_core_defines_the_same_tier_without_any_settings(built, release, ride, tmp_path):
    folder = DataFolder(tmp_path / "data")
    ride(folder, "ingest", release)
    ride(folder, "build", "--tier", "small")
    ride(folder, "export", tmp_path / "again", "--tier", "small", "--datasets", "core,tabular")

    assert (
        BuiltTier(folder, "small").artifacts.summary.fingerprint
        == BuiltTier(built, "small").artifacts.summary.fingerprint
    )
    for name in (
        "core/dataset_core_spec.yaml",
        "core/test_eval_table.parquet",
        "tabular/train/x.npy",
        "tabular/test/y.npy",
    ):
        assert (tmp_path / "again/gold/small" / name).read_bytes() == (release / "gold/small" / name).read_bytes()


def test_the_snapshots_are_the_cores_and_are_not_drawn_again(release, ride, tmp_path):
    spec = yaml.safe_load((release / "gold/small/core/dataset_core_spec.yaml").read_text())
    spec["test_snapshots"] = spec["test_snapshots"][::3]
    spec["n_test"] = len(spec["test_snapshots"])
    core = tmp_path / "ride-gold-lite/core"
    core.mkdir(parents=True)
    (core / "dataset_core_spec.yaml").write_text(yaml.dump(spec))
    folder = DataFolder(tmp_path / "data")
    ride(folder, "ingest", release / "silver", core.parent)
    ride(folder, "build", "--tier", "lite")
    found = BuiltTier(folder, "lite").test.times.astype("datetime64[s]")
    assert np.array_equal(found, np.array(spec["test_snapshots"], "datetime64[ns]"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--datasets", "core"], "needs --tier"),
        (["--tier", "small", "--datasets", "x"], "no dataset 'x'"),
        (["--tier", "lite"], "not been built"),
    ],
)
def test_a_wrong_export_says_why_and_writes_nothing(built, ride, tmp_path, arguments, cause):
    assert cause in ride(built, "export", tmp_path, *arguments, succeeds=False).stderr
    assert not any(tmp_path.iterdir())


def test_an_export_never_goes_into_a_data_folder(built, ride):
    assert "is a data folder" in ride(built, "export", built.root, succeeds=False).stderr
