"""The Makefile and its installer, with the commands that they would run."""

import runpy
import shutil
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[1]
installer = SimpleNamespace(**runpy.run_path(str(ROOT / "scripts" / "install.py")))
VERSIONS = [(3, 9, 18), (3, 10, 13), (3, 11, 0), (3, 12, 1), (3, 13, 0), (3, 14, 0), (3, 14, 1), (3, 14, 2), (3, 15, 0)]

# Stands in for the environment's Python. It notes each command, and uv fails if there is a file `no-uv`.
RECORDER = '#!/bin/sh\necho "$*" >> commands\n[ "$2" != uv ] || [ ! -e no-uv ]\n'


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (python := tmp_path / ".venv" / "bin" / "python").parent.mkdir(parents=True)
    python.write_text(RECORDER)
    python.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MAKEFLAGS", raising=False)
    return tmp_path


def commands(install, *installed):
    for name in installed:
        Path(f".venv/lib/python3/site-packages/{name}-3.2.0.dist-info").mkdir(parents=True)
    install()
    return Path("commands").read_text().splitlines()


@pytest.mark.parametrize("version", VERSIONS)
def test_a_python_is_refused_exactly_if_a_dependency_refuses_it(clone, version):
    others = (found.metadata for found in distributions() if found.name != "ride-pipeline")
    if all(".".join(map(str, version)) in SpecifierSet(found.get("Requires-Python", "")) for found in others):
        installer.check_python(version)
    else:
        with pytest.raises(SystemExit, match="This needs Python"):
            installer.check_python(version)


@pytest.mark.parametrize(
    ("platform", "installed", "wanted"),
    [("linux", [], "xgboost-cpu==3.2.0"), ("linux", ["xgboost"], "xgboost"), ("darwin", [], "xgboost")],
)
def test_the_demo_takes_the_small_xgboost_but_never_over_the_whole_one(clone, monkeypatch, platform, installed, wanted):
    monkeypatch.setattr(sys, "platform", platform)
    last = commands(installer.install_for_demo, *installed)[-1]
    assert last.startswith("-m uv pip install")
    assert last.endswith(f"--editable .[live] numba {wanted}")


def test_the_whole_install_first_removes_the_small_xgboost_and_leaves_pytorch_to_pip(clone):
    removal, *_, uv, pip, _ = commands(installer.install_all, "xgboost_cpu")
    assert removal == "-m pip uninstall --yes --quiet xgboost-cpu xgboost"
    assert uv.endswith("--excludes - --editable .[train,live,cluster,dev]")
    assert pip == "-m pip install --no-compile --constraint constraints.txt torch"


def test_if_uv_fails_pip_installs_it_all(clone):
    Path("no-uv").touch()
    pip = commands(installer.install_all)[-2]
    assert pip == "-m pip install --no-compile --constraint constraints.txt --editable .[train,live,cluster,dev]"


def test_uv_asks_the_index_that_pip_would(monkeypatch):
    monkeypatch.delenv("UV_DEFAULT_INDEX", raising=False)
    config = ":env:.index-url='https://first.example'\nglobal.index-url='https://second.example'\n"
    assert installer.uv_environment(config)["UV_DEFAULT_INDEX"] == "https://first.example"
    assert installer.uv_environment("install.no-index='true'\n") is None


@pytest.mark.parametrize(
    ("goals", "stamp", "installs"),
    [
        ("demo", None, ["demo"]),
        ("demo", "installed", []),
        ("lint", "installed-for-demo", ["all"]),
        ("demo lint", None, ["all"]),
    ],
)
def test_make_installs_what_its_goals_need(clone, goals, stamp, installs):
    if stamp:
        Path(".venv", stamp).touch()
    lines = subprocess.check_output(["make", "--dry-run", *goals.split()], text=True).splitlines()
    assert [line.split()[-1] for line in lines if "install.py" in line] == installs
