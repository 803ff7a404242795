"""Why a library cannot use a GPU. Each is tried with a tiny job, since a GPU that it lists may still not work."""

import ctypes
import json
import re
import sys
import warnings

import numpy as np

ABSENT = "there is no such GPU"

_CUDA_DRIVER = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"


def torch_fault(number: int) -> str | None:
    """Say why PyTorch cannot compute on this GPU, or return None if it can."""
    import torch

    with warnings.catch_warnings(record=True, action="always") as warned:  # of many lines each
        torch.cuda.is_available()  # if the driver does not start, this warns, once
        count = torch.cuda.device_count()  # and this may count its GPUs all the same
        if number >= count:
            return _cause(warned[0].message) if warned and not count else ABSENT
        try:
            torch.ones(1, device=f"cuda:{number}").add(1).item()
        except (RuntimeError, torch.cuda.DeferredCudaCallError) as error:
            return _cause(error)
    return None


def xgboost_fault(number: int) -> str | None:
    """Say why XGBoost cannot fit on this GPU, or return None if it can."""
    import xgboost

    if number >= driver_gpu_count():
        return ABSENT
    if not xgboost.build_info()["USE_CUDA"]:
        return "the installed build is for the CPU only, and the extra `train` has the whole one"
    gpu = f"cuda:{number}"
    with warnings.catch_warnings(action="ignore"), xgboost.config_context(verbosity=0):
        try:
            booster = xgboost.train({"device": gpu}, xgboost.DMatrix(np.zeros((1, 1)), np.zeros(1)), 1)
        except xgboost.core.XGBoostError as error:
            return _cause(error)
    # It takes any error in starting CUDA to mean that there is no GPU, and quietly goes on without.
    used = json.loads(booster.save_config())["learner"]["generic_param"]["device"]
    return None if used == gpu else "its CUDA does not start, as when the NVIDIA driver is too old"


def driver_gpu_count() -> int:
    """The number of GPUs that NVIDIA's driver shows this process, whatever its age. XGBoost lists none."""
    try:
        driver = ctypes.CDLL(_CUDA_DRIVER)
    except OSError:
        return 0
    count = ctypes.c_int()
    failed = driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count))
    return 0 if failed else count.value


def _cause(error: object) -> str:
    """The first sentence of a library's message, without the places in its source that lead it."""
    line = str(error).strip().partition("\n")[0]
    if "no kernel image" in line:
        return "the installed build has no kernels for this model of GPU"
    return re.sub(r"^(.*:\d+: |CUDA initialization: )", "", line).partition(". ")[0].rstrip(".") or "it fails"
