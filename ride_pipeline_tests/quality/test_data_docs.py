"""From a user's suite to its pages, through the command line and a browser."""

import json
import shutil

import pytest

from ride_pipeline.pipeline.status import status
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.manifests import Manifests
from ride_pipeline.store.tables.network import OP_NODES
from ride_pipeline_tests.browser import chromium, visit  # noqa: F401
from ride_pipeline_tests.building import build

TEXT = "<b>Tom</b> & 'Jerry' \"pay\" $5 ${column} {{ x }} <img src=none.png>"
SUITE = [
    {"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "op_id"}, "description": "Ids are known"},
    {
        "type": "expect_column_values_to_be_in_set",
        "kwargs": {"column": "op_type", "value_set": [TEXT]},
        "description": TEXT,
        "severity": "warning",
    },
    {
        "type": "expect_column_distinct_values_to_contain_set",
        "kwargs": {"column": "op_name", "value_set": ["<u>Nowhere</u>"]},
        "severity": "info",
    },
    {"type": "expect_<i>nothing</i>", "kwargs": {}, "severity": "warning"},
]


def write_suite(folder, expectations, name="op_nodes"):
    path = folder.root / f"expectations/silver/{name}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"name": "mine", "expectations": expectations}))


@pytest.fixture(scope="module")
def judged(built, tmp_path_factory):
    folder = DataFolder(shutil.copytree(built.root, tmp_path_factory.mktemp("docs") / "a b#é%20" / "data"))
    write_suite(folder, SUITE)
    write_suite(folder, SUITE, "op_node")
    build(folder)
    return folder


def test_the_pages_show_the_results_as_text_without_a_network(judged, ride, visit, caplog):  # noqa: F811
    result = ride(judged, "checks", "--docs")
    assert "Mend expectations/silver/op_nodes.json" in status(judged).next[0]
    assert "op_node.json is not run" in result.stderr
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
    site = judged.root / "data_docs"
    seen = visit((site / "index.html").as_uri())
    page = seen.page
    assert TEXT in page.inner_text("main") and "op_nodes.json is broken" in page.inner_text("main")
    links = page.eval_on_selector_all("a", "links => links.map(link => link.href)")
    assert set(links) == {path.as_uri() for path in site.glob("*/**/*.html")}

    page.click("text=all: broken")
    shown = page.inner_text("body")
    for text in (TEXT, "<u>Nowhere</u>", "expect_<i>nothing</i>", "unexpected values found", "100% not null"):
        assert text in shown
    assert page.locator("b, u, img, script").count() == 0
    page.click("text=Failed Only")
    assert TEXT in page.inner_text("body") and "Ids are known" not in page.inner_text("body")
    page.click("a:text('silver.op_nodes.user')")
    assert TEXT in page.inner_text("body")
    page.click("a:text('Home')")
    page.locator("text=small: passed").first.click()
    assert "Succeeded" in page.inner_text("body")
    assert seen.errors == [] and all(url.startswith(site.as_uri()) for url in seen.requests)


def test_results_stored_without_arguments_still_get_their_page(own_built, ride):
    manifest = Manifests(own_built).get(OP_NODES, "all")
    manifest.verdicts = [one.model_copy(update={"kwargs": {}, "result": {}}) for one in manifest.verdicts]
    Manifests(own_built).put(OP_NODES, "all", manifest)
    for _ in range(2):  # the second replaces the first
        ride(own_built, "checks", "silver.op_nodes", "--docs")
    (page,) = (own_built.root / "data_docs/validations").rglob("*.html")
    assert "No two points have the same name" in page.read_text("utf-8")


def test_a_directory_of_the_users_is_not_replaced(own_built, ride):
    (own_built.root / "data_docs").mkdir()
    (own_built.root / "data_docs/index.html").write_text("mine")
    assert "Move it" in ride(own_built, "checks", "--docs", succeeds=False).stderr
    assert (own_built.root / "data_docs/index.html").read_text() == "mine"


def test_the_command_fails_while_a_check_blocks(own_built, ride):
    assert "There is no table silver.nodes" in ride(own_built, "checks", "silver.nodes", succeeds=False).stderr
    write_suite(own_built, [{"type": "expect_table_row_count_to_equal", "kwargs": {"value": 1}}])
    assert "out of date" in ride(own_built, "checks", "silver.op_nodes").stderr
    with pytest.raises(AssertionError):
        build(own_built)
    assert "fails with the value 30" in ride(own_built, "checks", succeeds=False).stdout
    ride(own_built, "checks", "bronze.events")
