"""Settings from defaults, a tier's preset, and what the user changes with `--set key=value`."""

import json
import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ride_pipeline.config import explain
from ride_pipeline.errors import RideError
from ride_pipeline.models.base import ModelSettings


def parse_changes(assignments: Iterable[str]) -> dict[str, str]:
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            raise RideError(f"--set takes key=value, and got {assignment!r}.")
        changes[key.strip()] = value.strip()
    return changes


def resolve_settings(kind: type[ModelSettings], owner: str, *layers: Mapping[str, Any]) -> ModelSettings:
    """Validate layers of settings, of which later ones win. A value may be text, as typed on the command line."""
    values = {key.replace("-", "_"): value for layer in layers for key, value in layer.items()}
    if unknown := [key for key in values if key not in kind.model_fields]:
        known = f"Its settings are {', '.join(kind.model_fields)}." if kind.model_fields else "It has none."
        raise RideError(f"{owner} has no setting {unknown[0]!r}. {known}")
    try:
        return kind(**{key: _typed(kind.model_fields[key].annotation, value) for key, value in values.items()})
    except ValidationError as error:
        raise RideError(f"{owner}: {explain(error)}") from None


def differences(settings: ModelSettings, defaults: ModelSettings) -> dict[str, Any]:
    usual = defaults.model_dump(mode="json")
    return {key: value for key, value in settings.model_dump(mode="json").items() if value != usual[key]}


def assignments(changes: Mapping[str, Any]) -> list[str]:
    """Format settings as `key=value`, the reverse of `parse_changes`."""
    return [
        f"{key}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}"
        for key, value in changes.items()
    ]


def as_options(changes: Mapping[str, Any]) -> str:
    """Format settings as `--set` options, quoted for a shell."""
    return "".join(f" --set {shlex.quote(assignment)}" for assignment in assignments(changes))


def _typed(annotation: Any, value: Any) -> Any:
    """Read a text as the first of these that fits the setting: None, itself, JSON, or a list with commas."""
    if not isinstance(value, str):
        return value
    readings: list[Any] = [None, value] if value.lower() in ("none", "null") else [value]
    with suppress(ValueError, RecursionError):
        readings.append(json.loads(value))
    readings.append([item.strip() for item in value.strip("[]()").split(",") if item.strip()])
    adapter = TypeAdapter(annotation)
    for reading in readings:
        with suppress(ValidationError):
            adapter.validate_python(reading)
            return reading
    return value
