import json
import warnings
from types import SimpleNamespace

import pytest
import torch
import xgboost
from pydantic import TypeAdapter, ValidationError

from ride_pipeline.errors import RideError
from ride_pipeline.models.training import gpu_faults
from ride_pipeline.models.training.adamw import CpuAdamW
from ride_pipeline.models.training.device import Device, forecast_device, has_bf16, torch_device, xgboost_device
from ride_pipeline_tests.models.fitting import fitted, unfitted

OLD_DRIVER = "The NVIDIA driver on your system is too old (found version 12040). Please update your GPU driver"
NO_KERNELS = "CUDA error: no kernel image is available for execution on the device\nCompile with `TORCH_USE_CUDA_DSA`"
BUSY = "CUDA error: CUDA-capable device(s) is/are busy or unavailable\nCUDA kernel errors might be reported later"
XGBOOST_NO_KERNELS = "[12:47:39] /src/common/common.cu:16: cudaErrorNoKernelImageForDevice: no kernel image is\nStack"
XGBOOST_FULL = "[12:47:39] /src/common/device_vector.cu:23: Memory allocation error on worker 0\nStack trace:"


@pytest.fixture
def torch_gpus(monkeypatch):
    """Simulates GPUs, each by the error of its first kernel or None, and a driver that warns and does not start."""

    def simulate(*errors, driver=None):
        def is_available():
            if driver:
                warnings.warn(f"CUDA initialization: {driver}", stacklevel=1)
            return not driver

        def ones(size, device):
            if error := errors[torch.device(device).index]:
                raise RuntimeError(error)
            return torch.zeros(size)

        monkeypatch.setattr(torch.cuda, "is_available", is_available)
        monkeypatch.setattr(torch.cuda, "device_count", lambda: len(errors))
        monkeypatch.setattr(torch, "ones", ones)

    return simulate


@pytest.fixture
def xgboost_gpu(monkeypatch):
    """Simulates one GPU, on which a fit fails with `error`, or else runs on the device `used`."""

    def simulate(error=None, used="cuda:0", built=True):
        def train(*arguments, **options):
            if error:
                raise xgboost.core.XGBoostError(error)
            return SimpleNamespace(save_config=lambda: json.dumps({"learner": {"generic_param": {"device": used}}}))

        monkeypatch.setattr(gpu_faults, "driver_gpu_count", lambda: 1)
        monkeypatch.setattr(xgboost, "build_info", lambda: {"USE_CUDA": built})
        monkeypatch.setattr(xgboost, "train", train)

    return simulate


@pytest.mark.parametrize("name", ["gpu", "cuda:", "cuda:-1", "cpu:0", "meta", ""])
def test_a_name_that_is_no_device_is_refused(name):
    with pytest.raises(ValidationError, match="auto, cpu, cuda"):
        TypeAdapter(Device).validate_python(name)


@pytest.mark.parametrize("choose", [torch_device, xgboost_device])
def test_a_device_that_is_not_there_is_a_plain_error(choose):
    with pytest.raises(RideError, match="finds no device cuda:99 on this machine"):
        choose("cuda:99")


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_without_a_gpu_auto_is_the_cpu(capfd, warned):
    assert torch_device("auto").type == xgboost_device("auto") == "cpu"
    assert not capfd.readouterr().err
    assert not warned


def test_with_gpus_auto_takes_one_and_a_number_chooses(torch_gpus, xgboost_gpu, warned):
    torch_gpus(None, None)
    xgboost_gpu()
    assert [str(torch_device(name)) for name in ("auto", "cuda:1", "cpu")] == ["cuda", "cuda:1", "cpu"]
    assert [xgboost_device(name) for name in ("auto", "cuda:0", "cpu")] == ["cuda", "cuda:0", "cpu"]
    assert not warned


def test_a_model_forecasts_on_the_gpu_that_it_names_if_that_is_here(torch_gpus):
    torch_gpus(None, None)
    found = [str(forecast_device(name)) for name in ("cuda:1", "cuda:2", "mps", "cpu")]
    assert found == ["cuda:1", "cuda", "cuda", "cpu"]


def falls_back(choose, library, cause, warned):
    assert [str(choose("auto")) for _ in range(2)] == ["cpu", "cpu"]
    assert warned == [f"{library} cannot use the GPU, so it runs on the CPU: {cause}."]
    with pytest.raises(RideError) as raised:
        choose("cuda")
    assert str(raised.value).startswith(f"{library} cannot use the device cuda: {cause}. Use `--set device=auto`")


@pytest.mark.parametrize(
    ("errors", "driver", "cause"),
    [
        ([OLD_DRIVER], OLD_DRIVER, "The NVIDIA driver on your system is too old (found version 12040)"),
        ([], "Unexpected error from cudaGetDeviceCount(). Did you", "Unexpected error from cudaGetDeviceCount()"),
        ([NO_KERNELS], None, "the installed build has no kernels for this model of GPU"),
        ([BUSY], None, "CUDA error: CUDA-capable device(s) is/are busy or unavailable"),
    ],
)
def test_a_gpu_that_pytorch_cannot_use_is_one_line_or_an_error_if_asked_for(torch_gpus, warned, errors, driver, cause):
    torch_gpus(*errors, driver=driver)
    with warnings.catch_warnings(action="error"):
        falls_back(torch_device, "PyTorch", cause, warned)


@pytest.mark.parametrize(
    ("gpu", "cause"),
    [
        ({"used": "cpu"}, "its CUDA does not start, as when the NVIDIA driver is too old"),
        ({"error": XGBOOST_NO_KERNELS}, "the installed build has no kernels for this model of GPU"),
        ({"error": XGBOOST_FULL}, "Memory allocation error on worker 0"),
        ({"built": False}, "the installed build is for the CPU only, and the extra `train` has the whole one"),
    ],
)
def test_a_gpu_that_xgboost_cannot_use_is_one_line_or_an_error_if_asked_for(xgboost_gpu, warned, gpu, cause):
    xgboost_gpu(**gpu)
    falls_back(xgboost_device, "XGBoost", cause, warned)


def test_xgboost_running_out_of_gpu_memory_in_a_fit_is_one_line(own_built, ride, xgboost_gpu):
    xgboost_gpu(error=XGBOOST_FULL)
    said = ride(own_built, "train", "xgboost", "--tier", "small", "--set", "device=cpu", succeeds=False).stderr
    assert said.splitlines()[-1].startswith("Error: XGBoost ran out of GPU memory. Try `--set max_features=60`")


def test_a_network_on_the_cpu_never_starts_or_seeds_a_gpu(tier, tmp_path, monkeypatch):
    def touched(*arguments):
        pytest.fail("CUDA was used")

    torch.optim.AdamW([torch.zeros(1)])  # the first optimizer imports modules that look at the machine
    monkeypatch.setattr(torch.accelerator, "current_accelerator", lambda **options: torch.device("cuda"))
    monkeypatch.setattr(torch.accelerator, "current_stream", touched)
    for name in ("is_available", "device_count", "get_rng_state", "manual_seed", "manual_seed_all"):
        monkeypatch.setattr(torch.cuda, name, touched)
    fitted("mlp", tier, tmp_path, epochs=1, device="cpu").save(tmp_path)
    (model := unfitted("mlp", tier, device="cpu")).load(tmp_path)
    assert len(model.predict(tier.test).delay) == tier.test.rows


def test_adamw_for_the_cpu_takes_the_very_steps_of_pytorchs():
    found = []
    for kind in (CpuAdamW, torch.optim.AdamW):
        weights, unused = torch.linspace(-1, 2, 7).requires_grad_(), torch.ones(1, requires_grad=True)
        optimizer = kind([weights, unused], 0.1, weight_decay=0.3, fused=True)
        for _ in range(3):
            optimizer.zero_grad()
            weights.sin().sum().backward()
            optimizer.step()
        found.append([weights, unused, optimizer.state_dict()["state"]])
    torch.testing.assert_close(*found, rtol=0, atol=0)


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
