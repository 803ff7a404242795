"""Finding a model's class: by its registered name, or in a file of one's own."""

import importlib
import inspect
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, reduce
from itertools import dropwhile
from pathlib import Path
from types import ModuleType
from typing import Any

from ride_pipeline.errors import RideError, needing_extra
from ride_pipeline.models.base import Model, ModelSettings
from ride_pipeline.models.registry import NAME, registered_models
from ride_pipeline.runtime.openmp import limit_openmp
from ride_pipeline.store.files import file_digest


@dataclass(frozen=True)
class ModelSource:
    name: str
    location: str  # "module:Class", or "/path/file.py:Class"

    @contextmanager
    def running(self) -> Iterator[None]:
        """Report an error in a user's file with only the traceback from that file on."""
        file = self.location.rpartition(":")[0]
        try:
            with needing_extra(f"The model {self.name}"):
                yield
        except RideError:
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            if not (own := list(dropwhile(lambda frame: frame.filename != file, frames))):
                raise
            lines = [*traceback.format_list(own), *traceback.format_exception_only(error)]
            raise RideError(f"The model {self.name} failed:\n{''.join(lines).rstrip()}") from error

    def load(self) -> type[Model[Any]]:
        with self.running():
            found = load_object(self.location, f"The model {self.name}")
        if not (inspect.isclass(found) and issubclass(found, Model)):
            raise RideError(f"{self.location} is not a subclass of ride_pipeline.Model.")
        if inspect.isabstract(found):
            raise RideError(f"{self.location} has no method {', '.join(sorted(found.__abstractmethods__))}.")
        if not issubclass(found.Settings, ModelSettings):
            raise RideError(f"{self.location}: its Settings are not a subclass of ride_pipeline.ModelSettings.")
        if found.fit is not Model.fit and (found.save is Model.save or found.load is Model.load):
            raise RideError(f"{self.location} has `fit`, so it needs `save` and `load`: it is scored as it was saved.")
        return found


def find_model(given: str) -> ModelSource:
    """Find a model by its registered name or as `file.py:Class`, without importing it."""
    models = registered_models()
    if given in models:
        return ModelSource(given, models[given].location)
    file, _, class_name = given.rpartition(":")
    if not file.endswith(".py"):
        raise RideError(
            f"There is no model {given!r}. The models are {', '.join(models)}; give your own as FILE.py:CLASS."
        )
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise RideError(f"There is no file {file}.")
    name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|_", "-", class_name).lower()
    if name in models or not re.fullmatch(NAME, name):
        raise RideError(f"{given}: a model of your own cannot be called {name!r}. Give the class another name.")
    return ModelSource(name, f"{path}:{class_name}")


def load_object(location: str, what: str) -> Any:
    module, _, name = location.rpartition(":")
    limit_openmp()
    with needing_extra(what):
        loaded = (
            _run_file(module, file_digest(Path(module))) if module.endswith(".py") else importlib.import_module(module)
        )
    try:
        return reduce(getattr, name.split("."), loaded)
    except AttributeError:
        raise RideError(f"{module} has no {name}.") from None


@cache
def _run_file(path: str, digest: str) -> ModuleType:
    """Run a file as a module. It may import its neighbours, like a script."""
    module = sys.modules[f"ride_model_{digest[:12]}"] = ModuleType(f"ride_model_{digest[:12]}")
    module.__file__ = path
    if (directory := str(Path(path).parent)) not in sys.path:
        sys.path.append(directory)
    try:
        code = compile(Path(path).read_bytes(), path, "exec")
    except SyntaxError as error:
        raise RideError(f"{path}, line {error.lineno}: {error.msg}") from None
    exec(code, vars(module))
    return module
