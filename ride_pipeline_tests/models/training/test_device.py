import pytest
import torch
from pydantic import TypeAdapter, ValidationError

from ride_pipeline.errors import RideError
from ride_pipeline.models.training.device import Device, has_bf16, torch_device, xgboost_device


@pytest.mark.parametrize("name", ["gpu", "cuda:", "cuda:-1", "cpu:0", "meta", ""])
def test_a_name_that_is_no_device_is_refused(name):
    with pytest.raises(ValidationError, match="auto, cpu, cuda"):
        TypeAdapter(Device).validate_python(name)


@pytest.mark.parametrize("choose", [torch_device, xgboost_device])
def test_a_device_that_is_not_there_is_a_plain_error(choose):
    with pytest.raises(RideError, match="finds no device cuda:99 on this machine"):
        choose("cuda:99")


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_without_a_gpu_auto_is_the_cpu(capfd):
    assert torch_device("auto").type == xgboost_device("auto") == "cpu"
    assert not capfd.readouterr().err


def test_with_gpus_auto_takes_one_and_a_number_chooses(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    assert [str(torch_device(name)) for name in ("auto", "cuda:1", "cpu")] == ["cuda", "cuda:1", "cpu"]


@pytest.mark.parametrize(
    ("flag", "has"), [("avx2", False), ("avx512_f", False), ("avx512_bf16", True), ("amx_bf16", True)]
)
def test_a_cpu_has_bf16_only_with_instructions_for_it(monkeypatch, flag, has):
    monkeypatch.setattr(torch.cpu, "get_capabilities", lambda: {flag: True})
    assert has_bf16(torch.device("cpu")) == has


@pytest.mark.parametrize(("capability", "has"), [((7, 0), False), ((8, 0), True)])
def test_a_gpu_has_bf16_from_the_a100_on(monkeypatch, capability, has):
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda device: capability)
    assert has_bf16(torch.device("cuda")) == has
