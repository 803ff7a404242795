"""A published release, taken in and exported again."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from ride_pipeline.benchmark import reproduction
from ride_pipeline.benchmark.reproduction import compare_with_paper
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.gold import GRAPH_EVENT

NOT_THE_PAPERS = "TIER lite IS NOT THE PAPER'S BENCHMARK"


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


@pytest.fixture(scope="module")
def spec(release):
    """The export's core, with a third of its test snapshots."""
    spec = yaml.safe_load((release / "gold/small/core/dataset_core_spec.yaml").read_text())
    return spec | {"test_snapshots": spec["test_snapshots"][::3], "n_test": len(spec["test_snapshots"][::3])}


@pytest.fixture(scope="module")
def reproduced(release, spec, ride, tmp_path_factory):
    """The folder and the output of `ride reproduce` on the export, laid out as the authors' downloads are."""
    downloads = tmp_path_factory.mktemp("downloads")
    silver = shutil.copytree(release / "silver", downloads / "ride-silver")
    core = shutil.copytree(release / "gold/small/core", downloads / "ride-gold-lite/core")
    (core / "dataset_core_spec.yaml").write_text(yaml.dump(spec))
    folder = DataFolder(downloads / "data")
    return folder, ride(folder, "reproduce", silver, core.parent, succeeds=False)


def test_the_snapshots_are_the_cores_and_are_not_drawn_again(reproduced, spec):
    found = BuiltTier(reproduced[0], "lite").test.times.astype("datetime64[s]")
    assert np.array_equal(found, np.array(spec["test_snapshots"], "datetime64[ns]"))


@pytest.fixture
def as_if_published(built, release, spec, monkeypatch):
    """The paper's `lite` is that core, with the figures of the export's own evaluation table."""
    table = pd.read_parquet(release / "gold/small/core/test_eval_table.parquet")
    table = table[table.ts.isin(pd.to_datetime(spec["test_snapshots"]))]
    delays, ahead = table.filter(regex=r"^future_delay_"), table.filter(regex=r"^future_obs_ts_")
    planned = ahead.sub(table.ts, axis=0).to_numpy() / np.timedelta64(1, "s") - delays.to_numpy()
    errors = np.abs(np.maximum(table[["last_known_delay"]].to_numpy(), -planned) - delays.to_numpy())
    figures = {"models": {"translation": {"mae": round(np.nanmean(errors), 2)}}, "test_targets": delays.count().sum()}
    monkeypatch.setattr(reproduction, "published", lambda tier: figures)
    tier = built.settings.tiers["small"].model_copy(update={"test_snapshots": spec["n_test"]})
    monkeypatch.setattr(reproduction, "PAPER_TIERS", {"lite": tier})
    return figures


def test_other_data_in_the_authors_layout_is_built_and_loudly_not_the_papers(reproduced, ride):
    folder, result = reproduced
    assert f"Error: {NOT_THE_PAPERS}" in result.stderr and "97.48 s on the authors' lite" in result.stderr
    assert "the paper's has 6,528,133" in result.stderr and "3,000 snapshots from 2025-01-01" in result.stderr
    assert "translation" in result.stdout and "is the paper's" not in result.output
    assert f"Warning: {NOT_THE_PAPERS}" in ride(folder, "leaderboard").stderr
    folder.file(GRAPH_EVENT, "lite").unlink()
    assert f"Warning: {NOT_THE_PAPERS}" in ride(folder, "build", "--tier", "lite").stderr


def test_the_papers_score_is_told_on_either_route(reproduced, as_if_published, ride):
    folder, mae = reproduced[0], as_if_published["models"]["translation"]["mae"]
    told = f"Tier lite is the paper's benchmark: translation scores {mae:.2f} s"
    assert told in ride(folder, "reproduce").stdout
    assert told in ride(folder, "train", "translation").stderr


def test_neither_a_near_miss_nor_the_right_score_on_other_data_passes(reproduced, as_if_published, built):
    tier = BuiltTier(reproduced[0], "lite")
    assert not compare_with_paper(tier).differences
    of_our_own = compare_with_paper(BuiltTier(built, "small")).differences
    assert {"It is not from a published core named lite.", "Its data is made up."} < set(of_our_own)
    tier.artifacts.summary = replace(tier.artifacts.summary, missing_months=["2025-03"], train_snapshots=119)
    as_if_published["models"]["translation"]["mae"] += 0.01
    as_if_published["test_targets"] *= 2
    causes = ["MAE is off", "test targets", "lacks 2025-03", "training split has 119"]
    assert all(cause in found for cause, found in zip(causes, compare_with_paper(tier).differences, strict=True))


def test_reproducing_needs_a_core(reproduced, ride, tmp_path):
    assert "ride-gold-lite" in ride(DataFolder(tmp_path), "reproduce", succeeds=False).stderr
    assert "ride-gold-standard" in ride(reproduced[0], "reproduce", "--tier", "standard", succeeds=False).stderr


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
