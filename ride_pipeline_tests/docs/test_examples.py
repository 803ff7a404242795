"""Runs the examples of every page, in order, on a small demo.

A fenced block of `sh`, `python` or `sql` is run, and one of `toml` is checked as settings. With `file=PATH` after its
language, a block is added to that file. One that cannot run here names its reason there instead, and its `ride`
commands are only parsed. Training is cut down to a moment, by options that go before the example's own.
"""

import json
import os
import re
import shlex
import shutil
import tomllib
from contextlib import suppress
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from ride_pipeline.benchmark.training import train
from ride_pipeline.cli.main import ride
from ride_pipeline.config import PAPER_TIERS, Settings
from ride_pipeline.models.registry import MODELS
from ride_pipeline.store.catalog import update_catalog
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.studies.registry import STUDIES
from ride_pipeline_tests.building import build
from ride_pipeline_tests.models.small_settings import SMALL_SETTINGS

ROOT = Path(__file__).parents[2]
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```" in page.read_text("utf-8")]
REASONS = {"network", "server", "install", "own-files"}
SHOWN_ONLY = {"text", "csv", "json", "yaml", "mermaid", "ini", "cron"}
_BLOCK = re.compile(r"^( *)```(.*)\n((?:.*\n)*?)\1```$", re.MULTILINE)


@pytest.fixture(scope="module")
def demo(built, tmp_path_factory):
    """What `ride demo` leaves, on fewer days."""
    root = shutil.copytree(
        built.root, tmp_path_factory.mktemp("demo") / "data", ignore=shutil.ignore_patterns("small*")
    )
    (root / "ride.toml").write_text(built.settings_file.read_text().replace("tiers.small", "tiers.demo"))
    build(folder := DataFolder(root), "demo")
    for model in ("translation", "graph-event", "xgboost"):
        train(folder, model, "demo", settings=SMALL_SETTINGS[model])
    return root


@pytest.fixture
def run_page(demo, tmp_path, monkeypatch):
    """Runs a page's text in a folder like a checkout after `make demo`."""
    update_catalog(DataFolder(shutil.copytree(demo, tmp_path / "data")))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("RIDE_DATA", "data")
    monkeypatch.delenv("RIDE_WEBHOOK", raising=False)

    def run(text):
        names, tiers = {}, {"demo", *PAPER_TIERS, *re.findall(r"^ *\[tiers\.([\w-]+)]", text, re.MULTILINE)}
        for indent, info, body in _BLOCK.findall(text):
            language, *marks = info.split() or ["no language"]
            body = re.sub(f"^{indent}", "", body, flags=re.MULTILINE)
            files = [expand(mark.removeprefix("file=")) for mark in marks if mark.startswith("file=")]
            assert language in {"sh", "python", "sql", "toml", *SHOWN_ONLY}, info
            assert all(mark in REASONS or mark.startswith("file=") for mark in marks), info
            if language == "toml" and "project" not in (settings := tomllib.loads(body)):
                Settings.model_validate(settings)
            if language in ("sh", "ini", "cron"):
                for words in commands(body):
                    parse(words, tiers)
                    if info == "sh":
                        execute([expand(word) for word in words], monkeypatch)
            if language == "python":
                compile(body, "example", "exec")
            if REASONS.intersection(marks):
                continue
            if files:
                Path(files[0]).parent.mkdir(parents=True, exist_ok=True)
                with Path(files[0]).open("a", encoding="utf-8") as file:
                    file.write(body)
            elif language == "python":
                exec(body, names)
            elif language == "sql":
                execute(["ride", "sql", "--", body], monkeypatch)

    return run


def expand(word):
    return re.sub(r"(^|=)~(?=/)", lambda found: found[1] + str(Path.home()), os.path.expandvars(word))


def commands(body):
    return filter(None, (shlex.split(line, comments=True) for line in body.replace("\\\n", " ").splitlines()))


def parse(words, tiers):
    """Check a line's `ride` command, if it has one, against the real options, models, studies and tiers."""
    start = next((n for n, word in enumerate(words) if word.endswith("bin/ride") or (n, word) == (0, "ride")), None)
    if start is None:
        return
    arguments = words[start + 1 :]
    name, *arguments = arguments[2:] if arguments[0] == "--data" else arguments
    if name in ("--help", "--version"):
        return
    command = ride.commands[name]
    with suppress(click.exceptions.Exit):  # after --help
        given = command.make_context(name, arguments, click.Context(ride)).params
        assert given.get("tier") in {None, *tiers}, words
        assert given.get("model", "mlp") in MODELS or ".py:" in given["model"], words
        assert name != "study" or given["name"] in STUDIES, words


def execute(words, monkeypatch):
    match words:
        case ["export", assignment]:
            monkeypatch.setenv(*assignment.split("=", 1))
        case ["mkdir", *paths]:
            for path in set(paths) - {"-p"}:
                Path(path).mkdir(parents=True, exist_ok=True)
        case ["ride", *arguments] if not {"fetch", "refresh", "ui"}.intersection(arguments):
            result = CliRunner().invoke(ride, cut_down(arguments), catch_exceptions=False)
            assert result.exit_code == 0, f"{shlex.join(words)}\n{result.output}"
        case _:
            pytest.fail(f"Cannot run {shlex.join(words)}. Give its block one of the reasons {sorted(REASONS)}.")


def cut_down(arguments):
    at = 2 * (arguments[0] == "--data")
    if arguments[at] not in ("train", "tune", "ablate"):
        return arguments
    settings = SMALL_SETTINGS.get("mlp" if arguments[at] == "ablate" else arguments[at + 1], {})
    small = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    fewer = ["--trials=2"] if arguments[at] == "tune" else ["--seeds=0"]
    return [*arguments[: at + 1], *small, *arguments[at + 1 :], *fewer]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, run_page):
    text = page.read_text("utf-8")
    assert 2 * len(_BLOCK.findall(text)) == text.count("```")
    assert "../shared" not in text, "A reader has the repository and nothing else."
    run_page(text)


def test_a_wrong_example_is_found(run_page):
    for wrong, cause in [
        ("sh network\nride build --tier elsewhere", "elsewhere"),
        ("sh server\nride ui --colour", "--colour"),
        ("sh\nride predict lstm --tier demo --at 2025-04-02T08:15", "not been trained"),
        ("sql\nselect nothing from silver.events", "nothing"),
        ("toml\nsql_memory = 1", "sql_memory"),
        ("\nride status", "no language"),
    ]:
        with pytest.raises(Exception, match=cause):
            run_page(f"```{wrong}\n```\n")


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []
