import ast
import json
import os
import random
import shutil
import subprocess
import sys

import pytest

from ride_pipeline.models.registry import MODELS
from ride_pipeline.store import syntax
from ride_pipeline.store.code import code_digest, code_files, file_code_digest
from ride_pipeline.store.shipped import PACKAGE, SQL
from ride_pipeline.studies.registry import STUDIES

MAIN = '''
"""A module."""
import numpy as np
from helper import Options, Shape, scale

def run(shape: Shape, values: list) -> float:
    """Add up."""
    total: int = 0  # so far
    for value in values:
        total += scale(value) * shape.area()
    if total < 0:
        raise RideError("Too small.")
    return np.round(total, Options().digits), f"{total:.2f} m"
'''
HELPER = """
from dataclasses import dataclass
from math import floor
from pydantic import BaseModel, Field

FACTOR = 2
RULES = {}
RULES["a"] = 1

def register(function):
    RULES[function.__name__] = function

@register
def rule():
    return 7

def scale(value):
    return floor(FACTOR * value) + len(RULES)

def unused():
    return 3

class Base(BaseModel):
    pass

class Options(Base):
    digits: int = Field(default=1, description="How many.")

@dataclass
class Shape:
    width: int
    height: int

    def area(self):
        return self.width * self._half()

    def _half(self):
        return self.height / 2

    def draw(self):
        return "a shape"
"""


def digest_with(directory, old="", new=""):
    assert old in MAIN + HELPER
    (directory / "main.py").write_text(MAIN.replace(old, new) if old else MAIN)
    (directory / "helper.py").write_text(HELPER.replace(old, new) if old else HELPER)
    return file_code_digest(directory / "main.py")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# so far", "# in metres"),
        ('"""A module."""', ""),
        ("def scale(value):", 'def scale(value):\n    """Double it."""\n'),
        ("FACTOR = 2", 'FACTOR: int = 0x2\n"""Two."""'),
        ("floor(FACTOR * value)", "floor(\n(FACTOR*value),\n)"),
        ('RULES["a"]', "RULES['a']"),
        ("values: list) -> float", "values: 'Sequence[int]')"),
        ("total: int = 0", "total = 0"),
        ("width: int", "width: float"),
        ("import numpy as np", "import os\nimport numpy as np"),
        ("Options, Shape, scale", "scale, unused, Shape, Options"),
        ("How many.", "After the point."),
        ("Too small.", "It is negative."),
        ("    if total < 0:", '    log.info("%s", total)\n    if total < 0:'),
        ("in values:", 'in progress(values, "Adding"):'),
        ("return 3", "return 4"),
        ("a shape", "a box"),
        ("def unused():", "OTHER = 1\ndef unused():"),
    ],
)
def test_an_edit_that_alters_no_result_keeps_the_hash(tmp_path, old, new):
    assert digest_with(tmp_path) == digest_with(tmp_path, old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("FACTOR = 2", "FACTOR = 2.0"),
        ("FACTOR = 2", "FACTOR = 2\nFACTOR += 1"),
        ("FACTOR = 2", "FACTOR = 2\nif True:\n    FACTOR = 3"),
        ("total < 0", "total <= 0"),
        ("    if total < 0:\n        raise", "        if total < 0:\n            raise"),
        (".2f} m", ".3f} m"),
        ("import floor", "import ceil as floor"),
        ("import numpy as np", "import pandas as np"),
        ('RULES["a"] = 1', 'RULES["b"] = 1'),
        ("return 7", "return 8"),
        ("digits: int", "digits: float"),
        ("default=1", "default=2"),
        ("Base(BaseModel)", "Base(BaseModel, strict=True)"),
        ("self.height / 2", "self.height / 3"),
        ("width: int\n    height: int", "height: int\n    width: int"),
        ("width: int", "width: ClassVar[int]"),
        ("    def draw(self):", "    def __post_init__(self):"),
    ],
)
def test_an_edit_that_can_alter_a_result_changes_the_hash(tmp_path, old, new):
    assert digest_with(tmp_path) != digest_with(tmp_path, old, new)


@pytest.mark.parametrize(
    "main",
    [
        "import pack.inner\nX = pack.inner.value()",
        "from pack import inner as other\nX = getattr(other, input())",
        "from pack import value\nX = value()",
        "from pack.inner import *\nX = value()",
        "def run():\n    from pack.inner import value\n    return value()",
        "from pack.inner import by_name\nX = by_name('value')",
    ],
)
def test_every_way_to_import_is_followed(tmp_path, main):
    (tmp_path / "pack").mkdir()
    (tmp_path / "pack/__init__.py").write_text("from . import inner\nfrom .inner import value")
    (tmp_path / "main.py").write_text(main)
    found = set()
    for number in (1, 2):
        inner = f"def value():\n    return {number}\ndef by_name(name):\n    return globals()[name]()"
        (tmp_path / "pack/inner.py").write_text(inner)
        found.add(file_code_digest(tmp_path / "main.py"))
    assert len(found) == 2


def test_the_hash_of_a_statement_is_the_same_in_every_version_of_python():
    outline = syntax.outline((MAIN + HELPER).encode(), "")
    assert [outline["definitions"][name][-1]["digest"] for name in ("run", "Shape")] == [
        "b1812d555ff4c3dd",
        "3511d784f73105bf",
    ]


def test_real_modules_keep_their_outline_when_reformatted():
    for path in random.Random(0).sample(sorted(PACKAGE.rglob("*.py")), 20):
        assert syntax.outline(ast.unparse(ast.parse(path.read_bytes())).encode(), "") == syntax.outline(
            path.read_bytes(), ""
        )


def test_sql_counts_without_comments_spacing_and_the_case_of_keywords():
    query = syntax.sql_tokens("select a-1 as b, '-- it''s  A' from \"T\"")
    assert query == syntax.sql_tokens("-- it's\nSELECT a - 1 /* why\n */ AS b,\n'-- it''s  A'\nFROM \"T\"; -- end")
    for other in ("a+1 as b, '-- it''s  A'", "a-1 as B, '-- it''s  A'", "a-1 as b, '-- it''s A'"):
        assert query != syntax.sql_tokens(f'select {other} from "T"')


def test_a_steps_code_is_what_it_uses_and_the_files_that_this_names():
    network = {path.name for path in code_files("ride_pipeline.network.step")}
    silver = code_files("ride_pipeline.silver.month")
    assert {"corrections.toml", "geometry.py", "draft.py"} <= network
    assert {PACKAGE / "network/routing.py", SQL / "silver/rejected_journeys.sql"} <= silver
    assert not [path for path in silver if {"gold", "http", "open_meteo"} & {*path.relative_to(PACKAGE.parent).parts}]
    with pytest.raises(LookupError):
        code_digest("ride_pipeline.silver.month.renamed")


def test_a_model_or_study_is_hashed_with_its_own_models_and_no_source_or_check():
    def folders(module):
        return {"/".join(path.relative_to(PACKAGE.parent).parts[1:3]) for path in code_files(module)}

    for entry in (*MODELS.values(), *STUDIES.values()):
        found = folders(entry.location.partition(":")[0])
        assert not [name for name in found if name.startswith(("quality/", "sources/infrabel", "sources/http"))], entry
    study = {path.name for path in code_files("ride_pipeline.studies.grande_vitesse.study")}
    assert "ar2.py" in study
    assert "gnn.py" not in study


def test_a_damaged_or_unwritable_cache_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    usual = digest_with(tmp_path)
    with monkeypatch.context() as patch:
        patch.delattr(syntax, "outline")
        assert digest_with(tmp_path) == usual
    for kept in (tmp_path / "cache").rglob("*.json"):
        kept.write_text("{")
    assert digest_with(tmp_path) == usual
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "main.py"))
    assert digest_with(tmp_path) == usual


ROOTS = {
    "bronze": "sources.infrabel.bronze",
    "silver": "silver.month",
    "network": "network.step",
    "model": "models.ride.mlp",
}


def changed_by(directory, edits):
    """Which of the roots get another hash in a copy of the package, after each (file, old, new) replacement."""
    shutil.copytree(PACKAGE, directory / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(SQL, directory / PACKAGE.name / "sql")
    for name, old, new in edits:
        text = (path := directory / PACKAGE.name / name).read_text()
        assert old in text, name
        path.write_text(text.replace(old, new, 1) if old else text + new)
    program = (
        "import json, sys; from ride_pipeline.store.code import code_digest;"
        "print(json.dumps([code_digest(f'ride_pipeline.{root}') for root in sys.argv[1:]]))"
    )
    environment = os.environ | {"PYTHONPATH": str(directory)}
    found = subprocess.check_output([sys.executable, "-c", program, *ROOTS.values()], cwd=directory, env=environment)
    pairs = zip(ROOTS.items(), json.loads(found), strict=True)
    return {name for (name, root), digest in pairs if digest != code_digest(f"ride_pipeline.{root}")}


def test_prose_settings_plumbing_and_new_tables_rebuild_nothing(tmp_path):
    edits = [
        ("config.py", "    made_up: bool", "    brand_new: int = 1\n    made_up: bool"),
        ("config.py", "https://archive-api.", "https://other."),
        ("runtime/progress.py", "", "print()\n"),
        ("sources/http/client.py", "", "print()\n"),
        ("store/tables/silver.py", "The operational point", "The place"),
        ("store/tables/silver.py", "", 'NEW = Table("silver.new", "A new one.", ())\n'),
        ("silver/cleaning.py", "", "# A comment.\n"),
        ("sql/silver/events.sql", "", "-- A comment.\n"),
        ("network/corrections.toml", 'reason = "', '# A comment.\nreason   = "Because: '),
    ]
    assert changed_by(tmp_path, edits) == set()


@pytest.mark.parametrize(
    ("edit", "changed"),
    [
        (("sql/silver/repairs.sql", "", "limit 1\n"), {"silver"}),
        (("network/corrections.toml", "1296", "1295"), {"network"}),
        (("store/tables/silver.py", '"delay_sec", "INTEGER"', '"delay_sec", "SMALLINT"'), {"silver", "model"}),
        (("gold/datasets/tabular.py", "", "np.seterr(all='ignore')\n"), {"model"}),
    ],
)
def test_a_real_change_rebuilds_what_uses_it(tmp_path, edit, changed):
    assert changed_by(tmp_path, [edit]) == changed
