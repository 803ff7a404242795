"""Which folders of the authors' release are taken, and into which data folders."""

import shutil

import pandas as pd
import pytest
import yaml

from ride_pipeline.sources.ingest import Status, ingest
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.sources.release.files import RELEASE_CORE
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline_tests.sources.tiny_files import monthly, points, save, take

SPEC = {f"{end}_{split}_day": "2025-03-01" for end in ("start", "end") for split in ("train", "test")}
SPEC |= {"n_test": 1, "train_snapshots": ["2025-03-01T08:20:49.000000000"], "test_snapshots": ["2025-03-01T09:00:00"]}


@pytest.fixture
def folder(tmp_path):
    return DataFolder(tmp_path / "data")


@pytest.fixture
def release(tmp_path):
    """Only the columns are real: ingest does not look at the rows."""
    files = {f"silver/static/{table.name}": table for table in (OP_NODES, LINE_SECTIONS, NODE_LINKS)}
    files |= {f"silver/{t.name}/{t.name}_{month}": t for t in (EVENTS, JOURNEYS) for month in (202503, 202504)}
    files |= {"gold/lite/graph_event/node_links": NODE_LINKS, "bronze/events/events_202505": EVENTS}
    root = tmp_path / "release"
    for name, table in files.items():
        save(root / f"{name}.parquet", pd.DataFrame(dict.fromkeys(table.names, [name])).to_parquet())  # noqa: RUF024
    save(root / "gold/lite/core/dataset_core_spec.yaml", yaml.safe_dump(SPEC))
    for name in ("README.md", "silver/.gitattributes", "gold/lite/gnn/train/graphs_part_00000.pt"):
        save(root / name, b"PK\x03\x04 not to be opened")
    return root


def kept(folder):
    return [
        tuple(file.details[key] for key in ("table", "month", "tier") if key in file.details)
        for file in raw_files(folder)
    ]


WHOLE = [("op_nodes",), ("line_sections",), ("node_links",)]
WHOLE += [(table, month) for month in ("2025-03", "2025-04") for table in ("journeys", "events")] + [("lite",)]


def test_the_published_layout_is_taken_once(folder, release):
    assert not any(outcome.failed for outcome in ingest(folder, [release]))
    assert kept(folder) == WHOLE
    assert raw_files(folder)[-1].kind == RELEASE_CORE
    assert {outcome.status for outcome in ingest(folder, [release])} == {Status.UNCHANGED, Status.SKIPPED}
    assert kept(folder) == WHOLE


@pytest.mark.parametrize("gold", ["ride-gold-lite", "datasets--orailix--ride-gold-lite/snapshots/0a1b"])
@pytest.mark.parametrize("together", [True, False])
def test_downloads_from_hugging_face(folder, release, tmp_path, gold, together):
    silver = shutil.move(release / "silver", tmp_path / "ride-silver")
    core = shutil.copytree(release / "gold/lite", tmp_path / gold)
    assert "needs the published silver" in str(ingest(folder, [core])[0])
    for paths in [[core, silver]] if together else [[silver], [core]]:
        ingest(folder, paths)
    assert kept(folder) == WHOLE


def test_a_zip_of_the_release(folder, release):
    ingest(folder, [shutil.make_archive(str(release), "zip", release)])
    assert kept(folder) == WHOLE


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("silver/journeys/journeys_202504.parquet", None, "lacks journeys_202504.parquet"),
        ("silver/static/node_links.parquet", None, "lacks node_links.parquet"),
        ("silver/events/events_202504.parquet", "version https://git-lfs", "not a whole Parquet file"),
        ("silver/events/events_202504.parquet", pd.DataFrame({"op_id": [1]}).to_parquet(), "lacks the column"),
        ("gold/lite/core/dataset_core_spec.yaml", yaml.safe_dump(SPEC | {"n_test": 2}), "all its test snapshots"),
        ("gold/lite/core/dataset_core_spec.yaml", "!!python/object/apply:os.getcwd []", "not a whole core"),
    ],
    ids=range(6),
)
def test_an_incomplete_release_is_refused_before_anything_is_kept(folder, release, name, content, cause):
    save(release / name, content) if content else (release / name).unlink()
    [outcome] = ingest(folder, [release])
    assert outcome.failed
    assert cause in str(outcome)
    assert raw_files(folder) == []


def test_it_goes_only_into_an_empty_data_folder(folder, release):
    take(folder, "points.csv", points())
    assert "is not empty" in str(ingest(folder, [release])[0])
    assert len(raw_files(folder)) == 1


def test_a_run_that_was_stopped_is_carried_on(folder, release):
    ingest(folder, [release])
    for file in raw_files(folder)[4:]:
        (folder.root / f"{file.file}.json").unlink()
    ingest(folder, [release])
    assert kept(folder) == WHOLE


def test_punctuality_is_refused_for_the_months_of_the_release_only(folder, release):
    ingest(folder, [release])
    assert "2025-04, which this data folder has from the published release" in str(
        take(folder, "a", monthly("2025-04-30"))
    )
    assert take(folder, "b", monthly("2025-05-01")).status == Status.KEPT
    assert not any(outcome.failed for outcome in ingest(folder, [release]))
