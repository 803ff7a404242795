"""A hash of the code behind a result, which changes only when the result can.

It starts from a module, and follows each name that the code uses to its definition, and each file name to its SQL or
data file. `syntax.py` drops comments, docstrings, layout, annotations and messages. A class that is only named in
annotations, and any class of `config.py`, counts for just the members that the code uses.
"""

import hashlib
import importlib
import importlib.util
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ride_pipeline.store import syntax
from ride_pipeline.store.files import value_digest, write_text
from ride_pipeline.store.schema import Column, Table
from ride_pipeline.store.shipped import PACKAGE, SQL
from ride_pipeline.store.syntax import ON_IMPORT, Outline, Part

# These move data and report progress. Nothing that decides the content of a result may go in them.
_PLUMBING = re.compile(
    rf"{PACKAGE.name}\.(errors|config\.Sources|runtime\.(memory|progress)|sources\.http|benchmark\.(runs|training)"
    r"|store\.(code|files|folder|manifests|publish|schema|step|syntax))\."
)
_MAIN, _CONFIG, _TABLES = "__main__", f"{PACKAGE.name}.config", f"{PACKAGE.name}.store.tables."
_LOOK_UP_NAMES = {"eval", "exec", "globals", "sys.modules"}  # code that uses these may reach any name of its module
_PARSER = hashlib.sha256(Path(syntax.__file__).read_bytes()).digest()
_data_digest = cache(syntax.data_digest)


class _Name(NamedTuple):
    module: str
    name: str


@cache  # as a process imports its code once
def code_digest(*roots: str) -> str:
    """Hash some modules of this package, or names like `module.function`, with all the code that they use."""
    return _Walk(_OWN_MODULES, roots).digest()


def code_files(module: str) -> set[Path]:
    """List the files that hold the code which `code_digest` covers."""
    return _Walk(_OWN_MODULES, [module]).files()


def file_code_digest(path: Path) -> str:
    """Hash a user's file, with what it uses of this package and of the modules beside it."""
    return _Walk(_Modules(path.parent, main=path), [_MAIN]).digest()


def installed_code_digest(module: str) -> str:
    """Hash a module of another installed package, with what it uses of that package and of this one."""
    package = module.partition(".")[0]
    spec = importlib.util.find_spec(package)
    if not (place := spec and next(iter(spec.submodule_search_locations or []), spec.origin)):
        raise LookupError(f"There is no code named {module}")
    return _Walk(_Modules(Path(place).parent, package), [module]).digest()


class _Modules:
    """Resolves names to definitions, without importing, in this package and in `home` or its `package`."""

    def __init__(self, home: Path | None = None, package: str = "", main: Path | None = None) -> None:
        self._home, self._package, self._main = home, package, main
        self.path, self.outline, self.resolve = cache(self._path), cache(self._outline), cache(self._resolve)

    def _path(self, module: str) -> Path | None:
        if module == _MAIN:
            return self._main
        top = module.partition(".")[0]
        home = PACKAGE.parent if top == PACKAGE.name else self._home if self._package in ("", top) else None
        if home is None:
            return None
        path = home.joinpath(*module.split("."))
        return next(filter(Path.is_file, (path / "__init__.py", path.with_suffix(".py"))), None)

    def _outline(self, module: str) -> Outline:
        if self is not _OWN_MODULES and _OWN_MODULES.path(module):
            return _OWN_MODULES.outline(module)
        path = self.path(module)
        return _cached_outline(path) if path else Outline(imports={}, definitions={}, bases={})

    def parts(self, name: _Name) -> list[Part]:
        return self.outline(name.module)["definitions"].get(name.name, [])

    def find(self, dotted: str) -> list[_Name]:
        """Find the definition of an absolute dotted name, or all those of a module. A library's has no parts."""
        module = dotted
        while module and not self.path(module):
            module = module.rpartition(".")[0]
        if not module:
            return [_Name(dotted, ON_IMPORT)]
        if module != dotted:
            return self.resolve(module, dotted[len(module) + 1 :])
        return [_Name(module, name) for name in (ON_IMPORT, *self.outline(module)["definitions"])]

    def _resolve(self, module: str, dotted: str) -> list[_Name]:
        """Find the definitions that a dotted name can stand for in a module."""
        outline, (first, dot, rest) = self.outline(module), dotted.partition(".")
        is_package = getattr(self.path(module), "name", "") == "__init__.py"
        package = module if is_package else module.rpartition(".")[0]
        targets = [imported + dot + rest for imported in outline["imports"].get(first, [])]
        targets += [starred.removesuffix("*") + dotted for starred in outline["imports"].get("*", [])]
        absolute = {importlib.util.resolve_name(target, package) if package else target for target in targets}
        found = [name for target in sorted(absolute - {f"{module}.{dotted}"}) for name in self.find(target)]
        return [_Name(module, first)] * (first in outline["definitions"]) + found

    def is_pydantic(self, name: _Name) -> bool:
        """Whether the annotations of a class's fields convert and check values."""
        bases = self.outline(name.module)["bases"].get(name.name, [])
        return name.module.startswith("pydantic") or any(
            self.is_pydantic(base) for dotted in bases for base in self.resolve(name.module, dotted) if base != name
        )


_OWN_MODULES = _Modules()


class _Walk:
    """The parts of definitions, the tables and the data files that some roots reach."""

    def __init__(self, modules: _Modules, roots: Iterable[str]) -> None:
        self._modules = modules
        self._used: set[_Name] = set()  # evaluated by the code
        self._mentioned: set[_Name] = set()  # named in an annotation, or by plumbing
        self._attributes: set[str] = set()
        self._parts: dict[_Name, set[int]] = {}  # by their place in the definition
        self._tables: dict[_Name, str] = {}
        self._data: set[Path] = set()
        for root in roots:
            if not any(modules.path(name.module) for name in modules.find(root)):
                raise LookupError(f"There is no code named {root}")
            self._used.update(modules.find(root))
        settled, size = set[tuple[_Name, bool]](), None
        while size != (size := (len(self._used), len(self._mentioned), len(self._attributes))):
            waiting = {(name, name in self._used) for name in self._used | self._mentioned} - settled
            settled.update(visit for visit in waiting if self._visit(*visit))

    def digest(self) -> str:
        code = {
            ".".join(name): [
                [part["digest"], self._resolve(name.module, part["names"])]
                for place, part in enumerate(self._modules.parts(name))
                if place in places
            ]
            for name, places in self._parts.items()
        }
        data = sorted((path.parent.name, path.name, _data_digest(path)) for path in self._data)
        return value_digest([code, sorted(self._tables.items()), data])

    def files(self) -> set[Path]:
        return self._data | {path for name in self._parts if (path := self._modules.path(name.module))}

    def _visit(self, name: _Name, used: bool) -> bool:
        """Take the parts of a definition that count so far, and return whether no more of them can come to count."""
        parts = self._modules.parts(name)
        is_class = name.name in self._modules.outline(name.module)["bases"]
        if _PLUMBING.match(f"{name.module}.{name.name}."):  # its classes lead on, as `DataFolder` does to `Settings`
            self._mentioned.update(self._resolve(name.module, [t for part in parts * is_class for t in part["types"]]))
            return True
        if not (used or is_class):  # an alias of types
            self._mentioned.update(self._resolve(name.module, [n for part in parts for n in part["names"]]))
            return True
        if name.module.startswith(_TABLES) and (shape := _table_shape(name)):
            self._tables[name] = shape
            return True
        wanted = [not self._attributes.isdisjoint(part["members"]) for part in parts]
        optional = {"method", "field", "annotation"} if name.module == _CONFIG else set() if used else {"method"}
        for place, part in enumerate(parts if used or any(wanted) else []):
            unused = part["kind"] in optional and part["members"] and not wanted[place]
            inert = part["kind"] == "annotation" and not self._modules.is_pydantic(name)
            if not (unused or inert or place in self._parts.get(name, ())):
                self._parts.setdefault(name, set()).add(place)
                self._follow(name.module, part)
        return not optional

    def _follow(self, module: str, part: Part) -> None:
        whole = [] if _LOOK_UP_NAMES.isdisjoint(part["names"]) else [module]
        self._used.update(name for dotted in (*whole, *part["locations"]) for name in self._modules.find(dotted))
        self._used.update(self._resolve(module, part["names"]), [_Name(module, ON_IMPORT)])
        self._mentioned.update(self._resolve(module, part["types"]))
        self._attributes.update(part["attributes"])
        # A user's code may write files beside itself, so only this package's own data files count.
        if part["files"] and (path := _OWN_MODULES.path(module)):
            self._data.update(file for name in part["files"] for at in (SQL, path.parent) for file in at.glob(name))

    def _resolve(self, module: str, names: list[str]) -> list[_Name]:
        return [name for dotted in names for name in self._modules.resolve(module, dotted)]


def _cached_outline(path: Path) -> Outline:
    """Parse a module, or read its outline from the user's cache, where it is kept by content."""
    source = path.read_bytes()
    key = hashlib.sha256(_PARSER + source).hexdigest()[:32]
    with suppress(OSError, ValueError, RuntimeError):
        kept: Outline = json.loads(_cache_file(key).read_bytes())
        return kept
    outline = syntax.outline(source, str(path))
    with suppress(OSError, RuntimeError):  # there may be no home directory to write to
        write_text(_cache_file(key), json.dumps(outline))
    return outline


def _cache_file(key: str) -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ride-pipeline", "code", f"{key}.json")


@cache
def _table_shape(name: _Name) -> str | None:
    """Hash a value of the table registry: a table by its key, partitioning, and columns' names and types."""

    def shape(item: object) -> Any:
        if isinstance(item, Table):
            return [item.key, item.by, item.columns]
        if isinstance(item, Column):
            return [item.name, item.type]
        raise TypeError

    with suppress(TypeError, AttributeError):  # it is code, and is hashed as such
        return value_digest(json.dumps(getattr(importlib.import_module(name.module), name.name), default=shape))
    return None
