"""A hash of the code behind a step: its module, all that it imports from here, and the files they name."""

import ast
from functools import cache
from pathlib import Path

from ride_pipeline.store.files import file_digest, value_digest
from ride_pipeline.store.shipped import PACKAGE, SQL

_DATA_FILES = (".csv", ".json", ".toml")


@cache
def code_digest(module: str) -> str:
    return value_digest(sorted(file_digest(path) for path in code_files(module)))


def code_files(module: str) -> set[Path]:
    """A SQL file counts if its name stands whole in a string, and so does a data file beside the module."""
    found: set[Path] = set()
    waiting = _module_files(module)
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting += _named_in(path) if path.suffix == ".py" else []
    return found


def _module_files(module: str) -> list[Path]:
    if not module.startswith(f"{PACKAGE.name}."):
        return []
    path = PACKAGE.parent.joinpath(*module.split("."))
    return [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]


@cache
def _named_in(source: Path) -> tuple[Path, ...]:
    named: list[Path] = []
    for node in ast.walk(ast.parse(source.read_bytes())):
        match node:
            case ast.Import(names=names):
                named += [file for alias in names for file in _module_files(alias.name)]
            case ast.ImportFrom(module=str(module), names=names):
                modules = [module, *(f"{module}.{alias.name}" for alias in names)]
                named += [file for name in modules for file in _module_files(name)]
            case ast.Constant(value=str(text)) if len(text) < 100 and text.endswith((".sql", *_DATA_FILES)):
                named += [file for file in (SQL / text, source.parent / text) if file.is_file()]
    return tuple(named)
