import os
import platform
from types import SimpleNamespace

import pytest
from xgboost.core import XGBoostError

from ride_pipeline.benchmark.lookup import find_model
from ride_pipeline.errors import plain_message
from ride_pipeline.runtime import openmp


@pytest.fixture
def mac(tmp_path, monkeypatch):
    """A Mac with PyTorch's wheel. Gives the OpenMP runtime in it."""
    (tmp_path / "lib").mkdir()
    (runtime := tmp_path / "lib" / "libomp.dylib").touch()
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(openmp, "find_spec", lambda name: SimpleNamespace(origin=tmp_path / "__init__.py"))
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    monkeypatch.setenv("DYLD_LIBRARY_PATH", str(tmp_path))
    return runtime


def test_with_two_runtimes_models_keep_to_one_thread_and_one_line_says_how_to_have_more(mac, warned):
    find_model("translation").load()
    assert os.environ["OMP_NUM_THREADS"] == "1"
    assert (openmp.safe_threads(1), warned) == (1, [])
    assert [openmp.safe_threads(wanted) for wanted in (0, 4)] == [1, 1]
    assert ["export DYLD_LIBRARY_PATH=" in line for line in warned] == [True]


@pytest.mark.parametrize("case", ["linux", "no torch", "conda", "shared"])
def test_with_one_runtime_nothing_is_limited(mac, warned, monkeypatch, case):
    if case == "linux":
        monkeypatch.setattr(platform, "system", lambda: "Linux")
    elif case == "no torch":
        monkeypatch.setattr(openmp, "find_spec", lambda name: None)
    elif case == "conda":
        mac.unlink()
    else:
        monkeypatch.setenv("DYLD_LIBRARY_PATH", f"/elsewhere:{mac.parent}")
    openmp.limit_openmp()
    assert (os.environ["OMP_NUM_THREADS"], openmp.safe_threads(0), warned) == ("8", 0, [])


def test_a_mac_without_openmp_is_told_what_to_install():
    start = "XGBoost Library could not be loaded.\n    - libomp.dylib for Mac OSX\nError message(s): "
    assert "brew install libomp" in plain_message(XGBoostError(f"{start}Library not loaded: @rpath/libomp.dylib"))
    assert plain_message(XGBoostError(f"{start}wrong ELF class")) is None
