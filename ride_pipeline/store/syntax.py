"""Python, SQL, TOML and JSON reduced to what can alter a result, for the code hash in `code.py`."""

import ast
import json
import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

from ride_pipeline.store.files import value_digest

ON_IMPORT = ""  # stands for the statements of a module that do more than define a name

_Function = ast.FunctionDef | ast.AsyncFunctionDef
Kind = Literal["code", "method", "field", "annotation"]

_LOG_CALLS = {f"log.{level}" for level in ("debug", "info", "warning", "error", "exception")}
_READ_ANNOTATIONS = ("register", "validate_call")  # decorators that act on a function's annotations
_FILE_NAME = re.compile(r"\w[\w/*-]*\.(sql|csv|json|toml)", re.ASCII)
_LOCATION = re.compile(r"ride_pipeline\.[\w.]+(:\w+)?", re.ASCII)
_SQL_TOKEN = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)|[eE]'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'|"(?:[^"]|"")*"|"""
    r"\$(?P<tag>\w*)\$.*?\$(?P=tag)\$|(?P<word>\w+)|\S",
    re.DOTALL,
)


class Part(TypedDict):
    """A statement at the top of a module or of a class, or the annotation of a class's field."""

    kind: Kind
    members: list[str]  # the names by which a class's member is used; none if it always takes effect
    digest: str
    names: list[str]  # the dotted names that it evaluates
    types: list[str]  # those in its annotations
    attributes: list[str]  # all that follows a dot, and the strings that `getattr` could take
    files: list[str]  # the file names among its strings, with * for an f-string's gaps
    locations: list[str]  # the strings like "ride_pipeline.module" or "...:Name" among them, as dotted names


class Outline(TypedDict):
    """A module, as JSON can hold it."""

    imports: dict[str, list[str]]  # the dotted names that a local name can stand for
    definitions: dict[str, list[Part]]
    bases: dict[str, list[str]]  # the bases and decorators of each class


def data_digest(path: Path) -> str:
    """Hash a SQL or data file, without its comments and layout."""
    text = path.read_text(encoding="utf-8")
    match path.suffix:
        case ".sql":
            return value_digest(sql_tokens(text))
        case ".toml" | ".json":
            value = _without_prose(tomllib.loads(text)) if path.suffix == ".toml" else json.loads(text)
            return value_digest(json.dumps(value, default=str))  # as text, so that the order of keys counts
    return value_digest(text)


def sql_tokens(text: str) -> list[str]:
    """Split a query into tokens. Unquoted words are put in lower case, except an alias, which names a column."""
    tokens = [""]
    for token in _SQL_TOKEN.finditer(text):
        if not token["comment"]:
            tokens.append(token[0].lower() if token["word"] and tokens[-1] != "as" else token[0])
    return tokens[1 : -1 if tokens[-1] == ";" else None]


def _without_prose(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_prose(item) for key, item in value.items() if key not in ("reason", "description")}
    return list(map(_without_prose, value)) if isinstance(value, list) else value


def outline(source: bytes, name: str) -> Outline:
    """Parse a module into its imports and its top-level definitions. `name` is for a `SyntaxError`."""
    tree = ast.parse(source, name)
    imports: dict[str, list[str]] = defaultdict(list)
    for local, dotted in _imports(tree):
        imports[local].append(dotted)
    definitions: dict[str, list[Part]] = defaultdict(list)
    bases = {}
    for node in filter(_takes_effect, tree.body):
        names = _defined_names(node) or [ON_IMPORT]
        # A decorator of the code's own may register what it decorates, which then runs without being named.
        roots = [_dotted(decorator).partition(".")[0] for decorator in getattr(node, "decorator_list", [])]
        if any(root in definitions or imports.get(root, [""])[0].startswith((".", "ride_pipeline")) for root in roots):
            definitions[ON_IMPORT].append(_part(ast.Name(names[0])))
        if isinstance(node, ast.ClassDef):
            bases[node.name] = [_dotted(base) for base in (*node.bases, *node.decorator_list)]
        parts = _class_parts(node) if isinstance(node, ast.ClassDef) else [_part(node)]
        for defined in names:
            definitions[defined] += parts
    return Outline(imports=dict(imports), definitions=dict(definitions), bases=bases)


def _imports(tree: ast.Module) -> Iterator[tuple[str, str]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                top = alias.name.partition(".")[0]
                yield (alias.asname, alias.name) if alias.asname else (top, top)
        elif isinstance(node, ast.ImportFrom):
            prefix = "." * node.level + (f"{node.module}." if node.module else "")
            yield from ((alias.asname or alias.name, prefix + alias.name) for alias in node.names)


def _takes_effect(node: ast.AST) -> bool:
    """False for a docstring, a log message, an import, and code that is only for a type checker or a script."""
    match node:
        case ast.Expr(ast.Constant()) | ast.Pass() | ast.Import() | ast.ImportFrom() | ast.AnnAssign(value=None):
            return False
        case ast.Expr(ast.Call(function)):
            return _dotted(function) not in _LOG_CALLS
        case ast.If(test, orelse=[]):
            return ast.unparse(test) not in ("TYPE_CHECKING", "typing.TYPE_CHECKING", "__name__ == '__main__'")
    return True


def _defined_names(node: ast.AST) -> list[str]:
    """The names that a statement binds, if that is all it does."""
    match node:
        case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name) | ast.AnnAssign(ast.Name(name)):
            names = [name]
        case ast.Assign(targets):
            items = [item for target in targets for item in getattr(target, "elts", [target])]
            names = [item.id if isinstance(item, ast.Name) else "_" for item in items]
        case _:
            names = []
    return [] if "_" in names else names


def _class_parts(node: ast.ClassDef) -> list[Part]:
    parts = [_part(ast.Tuple([*node.decorator_list, *node.bases, *(k.value for k in node.keywords)]))]
    parts[0]["digest"] += " ".join(str(keyword.arg) for keyword in node.keywords)
    methods = []
    for item in node.body:
        if isinstance(item, ast.AnnAssign) and isinstance(item.target, ast.Name):
            # These three are the only annotations that a dataclass acts on.
            marker = re.findall("ClassVar|InitVar|KW_ONLY", ast.unparse(item.annotation))
            field = _part(item, "field", [item.target.id])
            field["digest"] += " ".join([item.target.id, *marker])
            parts += [field, _part(item.annotation, "annotation", [item.target.id])]
        elif isinstance(item, _Function):
            methods.append(_part(item, "method", _method_names(item)))
        elif _takes_effect(item):
            parts.append(part := _part(item))
            part["attributes"] += part["names"]  # it may name a method without a dot
    return parts + sorted(methods, key=lambda method: method["members"])


def _method_names(node: _Function) -> list[str]:
    """List the names through which a method is used: a validator's fields, and none if it is called implicitly."""
    for decorator in node.decorator_list:
        if isinstance(decorator, ast.Call):
            return [str(field.value) for field in decorator.args if isinstance(field, ast.Constant)]
    return [] if node.name.startswith(("__", "model_")) else [node.name]


def _dotted(node: ast.AST) -> str:
    """The dotted name that an expression is, calls or subscripts, or else an empty string."""
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name() | ast.Attribute() as owner, name) if _dotted(owner):
            return f"{_dotted(owner)}.{name}"
        case ast.Call(inner) | ast.Subscript(inner):
            return _dotted(inner)
    return ""


def _part(node: ast.AST, kind: Kind = "code", members: Sequence[str] = ()) -> Part:
    reducer = _Reducer()
    digest = value_digest(reducer.reduce(node))[:16]
    words = {text for text in reducer.strings if text.isidentifier()}
    return Part(
        kind=kind,
        members=list(members),
        digest=digest,
        names=sorted(reducer.names - {""}),
        types=sorted(reducer.types),
        attributes=sorted(reducer.attributes | words),
        files=sorted(filter(_FILE_NAME.fullmatch, reducer.strings)),
        locations=sorted(text.replace(":", ".") for text in reducer.strings if _LOCATION.fullmatch(text)),
    )


class _Reducer:
    """Turns a syntax tree into nested lists, and notes what it refers to.

    Empty fields are left out, so that the ones which later versions of Python add change no hash.
    """

    def __init__(self) -> None:
        self.names, self.types, self.attributes, self.strings = set[str](), set[str](), set[str](), set[str]()
        self._annotations_count = False

    def reduce(self, node: Any) -> Any:
        match node:
            case list():
                for bare in (item for item in node if isinstance(item, ast.AnnAssign) and not item.value):
                    self._annotation(bare.annotation)
                return [self.reduce(item) for item in node if _takes_effect(item)]
            case ast.Constant(value):
                self.strings |= {value} if isinstance(value, str) else set()
                return ["Constant", ascii(value)]
            case ast.Name() | ast.Attribute() if dotted := _dotted(node):
                self.names.add(dotted)
                self.attributes.update(dotted.split(".")[1:])
                return dotted
            case ast.Attribute(attr=name):
                self.attributes.add(name)
            case ast.JoinedStr(values):
                self.strings.add("".join(str(v.value) if isinstance(v, ast.Constant) else "*" for v in values))
                return ["JoinedStr", self.reduce([value for value in values if getattr(value, "value", 0) != ""])]
            case ast.AnnAssign(target, annotation, value):
                self._annotation(annotation)
                return self.reduce(ast.Assign([target], value)) if value else None
            case ast.Raise(ast.Call(ast.Name("RideError"))):  # its text is for the user
                return ["Raise", "RideError"]
            case ast.Call(ast.Name("progress"), [items, ast.Constant(str()) | ast.JoinedStr()]):  # a progress bar
                return self.reduce(items)
            case ast.Call(function, _, keywords) if _dotted(function).endswith("Field"):
                node.keywords = [keyword for keyword in keywords if keyword.arg != "description"]
            case ast.ClassDef(name):
                parts = _class_parts(node)
                for part in parts:
                    self.names.update(part["names"])
                    self.types.update(part["types"])
                    self.attributes.update(part["attributes"])
                    self.strings.update(part["files"])
                return ["ClassDef", name, [part["digest"] for part in parts]]
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                self._annotations_count |= any(_dotted(d).endswith(_READ_ANNOTATIONS) for d in node.decorator_list)
            case _ if not isinstance(node, ast.AST):
                return node
        fields = {
            name: self._annotation(value) if name in ("annotation", "returns") else self.reduce(value)
            for name, value in ast.iter_fields(node)
            if name != "ctx"
        }
        return [type(node).__name__, {name: value for name, value in fields.items() if value not in (None, [])}]

    def _annotation(self, node: ast.expr | None) -> Any:
        if node is None or self._annotations_count:
            return self.reduce(node)
        self.types.update(re.findall(r"[^\W\d][\w.]*", ast.unparse(node)))
        return None
