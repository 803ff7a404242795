"""Chooses the device and the precision. PyTorch and XGBoost are imported only by a model that needs them."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from ride_pipeline.errors import RideError, warn_once
from ride_pipeline.models.training.gpu_faults import ABSENT, torch_fault, xgboost_fault

if TYPE_CHECKING:
    import torch

_OTHER_DEVICES = "Use `--set device=auto` or `device=cpu`."


def _validate_device(name: str) -> str:
    kind, _, number = name.partition(":")
    if name not in ("auto", "cpu", "cuda", "mps") and not (kind == "cuda" and number.isdecimal()):
        raise ValueError("should be auto, cpu, cuda, cuda:N or mps")
    return name


Device = Annotated[str, AfterValidator(_validate_device), Field(description="auto, cpu, cuda, cuda:N or mps")]
# Small models gain little from a second thread, and with a fixed count the result does not depend on the cores.
Threads = Annotated[int, Field(ge=0, le=1024, description="0 for all cores")]


def torch_device(setting: str) -> "torch.device":
    """Resolve the setting. `auto` takes the first CUDA GPU if it works; Apple's GPU must be asked for."""
    import torch

    if setting == "mps" and not torch.backends.mps.is_available():
        raise _no_device_error(setting, "PyTorch")
    return torch.device(setting if setting == "mps" else _choose(setting, "PyTorch", torch_fault))


def forecast_device(setting: str) -> "torch.device":
    """The device for a model that was trained with this setting, perhaps on another machine."""
    holds = setting == "cpu" or (setting.startswith("cuda:") and not torch_fault(_gpu_number(setting)))
    return torch_device(setting if holds else "auto")


def xgboost_device(setting: str) -> str:
    if setting == "mps":
        raise _no_device_error(setting, "XGBoost")
    return _choose(setting, "XGBoost", xgboost_fault)


@contextmanager
def seeded(device: "torch.device", seed: int) -> Iterator[None]:
    """Seed the CPU and this device within the block. `torch.manual_seed` would seed every GPU."""
    import torch

    gpu = device.type != "cpu"
    current = torch.cuda.device(device) if device.type == "cuda" else nullcontext()
    with current, torch.random.fork_rng([device] if gpu else [], device_type=device.type):
        torch.default_generator.manual_seed(seed)
        if gpu:
            torch.get_device_module(device).manual_seed(seed)
        yield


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


def _choose(setting: str, library: str, fault_of: Callable[[int], str | None]) -> str:
    """Name the device to use. A GPU that does not work is an error if it was asked for, and else a warning."""
    if setting == "cpu":
        return setting
    number = _gpu_number(setting)
    if not (fault := fault_of(number)):
        return f"cuda:{number}" if ":" in setting else "cuda"
    if setting == "auto":
        if fault != ABSENT:
            warn_once(f"{library} cannot use the GPU, so it runs on the CPU: {fault}.")
        return "cpu"
    if fault == ABSENT:
        raise _no_device_error(setting, library)
    raise RideError(f"{library} cannot use the device {setting}: {fault}. {_OTHER_DEVICES}")


def _gpu_number(setting: str) -> int:
    return int(setting.partition(":")[2] or 0)


def _no_device_error(setting: str, library: str) -> RideError:
    return RideError(f"{library} finds no device {setting} on this machine. {_OTHER_DEVICES}")
