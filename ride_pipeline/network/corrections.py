"""Corrections to Infrabel's network files. They are data, each with its reason."""

import tomllib
from functools import cache
from pathlib import Path

from pydantic import BaseModel


class Correction(BaseModel, extra="forbid"):
    reason: str


class RemovePoint(Correction):
    op_id: int


class RemoveSection(Correction):
    line_section_id: str


class PlacePoint(Correction):
    op_id: int
    lat: float
    lon: float


class SpellPoint(Correction):
    op_id: int
    op_name: str


class Corrections(BaseModel, extra="forbid"):
    remove_point: list[RemovePoint]
    remove_section: list[RemoveSection]
    place_point: list[PlacePoint]
    spell_point: list[SpellPoint]


@cache
def corrections() -> Corrections:
    return Corrections.model_validate(tomllib.loads(Path(__file__).with_name("corrections.toml").read_text("utf-8")))
