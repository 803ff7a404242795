"""A hash of the code behind a step: its module, all that it imports from here, and the files they name."""

import re
from functools import cache
from pathlib import Path

from ride_pipeline.store.files import file_digest, value_digest
from ride_pipeline.store.shipped import PACKAGE, SQL

_IMPORT = re.compile(r"^ *import ([\w.]+)", re.MULTILINE)
_FROM_IMPORT = re.compile(r"^ *from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_FILE_NAME = re.compile(r"""["']([\w/-]+\.(?:sql|csv|json|toml))["']""")


@cache
def code_digest(module: str) -> str:
    return value_digest(sorted(file_digest(path) for path in code_files(module)))


def code_files(module: str) -> set[Path]:
    """A SQL file counts if its name stands whole in a string, and so does a data file beside the module."""
    found: set[Path] = set()
    waiting = list(_module_files(module))
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting += _named_in(path) if path.suffix == ".py" else []
    return found


@cache
def _module_files(module: str) -> tuple[Path, ...]:
    if not module.startswith(f"{PACKAGE.name}."):
        return ()
    path = PACKAGE.parent.joinpath(*module.split("."))
    return tuple(filter(Path.is_file, (path.with_suffix(".py"), path / "__init__.py")))


@cache
def _named_in(source: Path) -> tuple[Path, ...]:
    """By pattern, since parsing every module would add half a second to each command."""
    text = source.read_text(encoding="utf-8")
    modules = _IMPORT.findall(text)
    for module, names in _FROM_IMPORT.findall(text):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    files = [folder / name for name in _FILE_NAME.findall(text) for folder in (SQL, source.parent)]
    return (*(file for module in modules for file in _module_files(module)), *filter(Path.is_file, files))
