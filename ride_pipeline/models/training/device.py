"""Chooses the device and the precision. PyTorch and XGBoost are imported only by a model that needs them."""

import json
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import AfterValidator, Field

from ride_pipeline.errors import RideError

if TYPE_CHECKING:
    import torch


def _validate_device(name: str) -> str:
    kind, _, number = name.partition(":")
    if name not in ("auto", "cpu", "cuda", "mps") and not (kind == "cuda" and number.isdecimal()):
        raise ValueError("should be auto, cpu, cuda, cuda:N or mps")
    return name


Device = Annotated[str, AfterValidator(_validate_device), Field(description="auto, cpu, cuda, cuda:N or mps")]
# Small models gain little from a second thread, and with a fixed count the result does not depend on the cores.
Threads = Annotated[int, Field(ge=0, le=1024, description="0 for all cores")]


def torch_device(setting: str) -> "torch.device":
    """Resolve the setting. `auto` takes a CUDA GPU if there is one; Apple's GPU must be asked for."""
    import torch

    if setting == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    if setting.startswith("cuda") and _gpu_number(setting) >= torch.cuda.device_count():
        raise _no_device_error(setting, "PyTorch")
    if setting == "mps" and not torch.backends.mps.is_available():
        raise _no_device_error(setting, "PyTorch")
    return torch.device(f"cuda:{_gpu_number(setting)}" if setting.startswith("cuda:") else setting)


def has_bf16(device: "torch.device") -> bool:
    """Whether the device has bf16 in hardware. Elsewhere PyTorch emulates it, which is slower than fp32."""
    import torch

    if device.type == "cuda":
        return torch.cuda.get_device_capability(device)[0] >= 8
    found = torch.cpu.get_capabilities()
    return device.type == "cpu" and bool(found.get("avx512_bf16") or found.get("amx_bf16"))


def mixed_precision(device: "torch.device", *, bf16: bool) -> AbstractContextManager[object]:
    """Return a context in which matrix products are in bf16, or else in fp32."""
    import torch

    available = torch.amp.autocast_mode.is_autocast_available(device.type)
    return torch.autocast(device.type, torch.bfloat16, enabled=bf16) if available else nullcontext()


def xgboost_device(setting: str) -> str:
    if setting == "cpu":
        return setting
    if setting == "auto":
        return "cuda" if _xgboost_runs_on("cuda") else "cpu"
    if setting == "mps" or not _xgboost_runs_on(setting):
        raise _no_device_error(setting, "XGBoost")
    return setting


def _xgboost_runs_on(gpu: str) -> bool:
    """Whether a tiny fit lands on this GPU. XGBoost lists no devices, and quietly replaces an absent one."""
    import xgboost

    with warnings.catch_warnings(action="ignore"), xgboost.config_context(verbosity=0):
        try:
            booster = xgboost.train({"device": gpu}, xgboost.DMatrix(np.zeros((1, 1)), np.zeros(1)), 1)
        except xgboost.core.XGBoostError:
            return False
    used = json.loads(booster.save_config())["learner"]["generic_param"]["device"]
    return bool(used == f"cuda:{_gpu_number(gpu)}")


def _gpu_number(setting: str) -> int:
    return int(setting.partition(":")[2] or 0)


def _no_device_error(setting: str, library: str) -> RideError:
    return RideError(f"{library} finds no device {setting} on this machine. Use `--set device=auto` or `device=cpu`.")
