"""Writes files that `torch.load` reads, without PyTorch, which is an extra and slow to import.

Such a file is a zip archive around a pickle. Ours only calls public constructors, by name, when it is loaded.
"""

import pickle
import pkgutil
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ride_pipeline.gold.arrays import Array


@dataclass(frozen=True)
class _Named:
    name: str

    def __call__(self, *arguments: Any) -> "_Call":
        return _Call(self, arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (self.name,)


@dataclass(frozen=True)
class _Call:
    function: _Named
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


_from_numpy = _Named("torch:from_numpy")
hetero_data = _Named("torch_geometric.data:HeteroData")


def tensor(values: Array) -> object:
    return _from_numpy(np.ascontiguousarray(values))


def save(content: object, path: Path) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("archive/data.pkl", "w", force_zip64=True) as file:
            pickle.dump(content, file, protocol=5)
        archive.writestr("archive/version", "3\n")
