"""Reading a user's suite, which is JSON in Great Expectations' format."""

import json
from pathlib import Path
from typing import Any

from ride_pipeline.quality.validation import Expectation

MOST_BYTES, MOST_EXPECTATIONS = 5_000_000, 1000
_FIELDS = {"type", "kwargs", "description", "severity", "meta", "notes", "id", "rendered_content"}
_SEVERITIES = ("critical", "warning", "info")
_NOT_ARGUMENTS = {"severity", "description", "batch_id", "result_format", "catch_exceptions"}  # allowed in kwargs


class BrokenSuiteError(Exception):
    """The file is no suite. The message is the cause."""


def read_suite(path: Path) -> list[Expectation]:
    """Return the expectations, each with a type, kwargs, description and severity, and its parameters filled in."""
    suite = _read_json(path)
    if not isinstance(suite, dict) or not isinstance(listed := suite.get("expectations"), list):
        raise BrokenSuiteError('it must be an object with a list "expectations"')
    if not 0 < len(listed) <= MOST_EXPECTATIONS:
        raise BrokenSuiteError(f"it has {len(listed):,} expectations, and must have 1 to {MOST_EXPECTATIONS:,}")
    expectations = []
    for number, written in enumerate(listed, start=1):
        try:
            expectations.append(_expectation(written, suite.get("suite_parameters")))
        except ValueError as error:
            raise BrokenSuiteError(f"expectation {number}: {error}") from None
    return expectations


def _read_json(path: Path) -> Any:
    try:
        if not path.is_file():
            raise BrokenSuiteError("it is not a file")
        if path.stat().st_size > MOST_BYTES:
            raise BrokenSuiteError(f"it is larger than {MOST_BYTES // 1_000_000} MB")
        if not (content := path.read_bytes()).strip():
            raise BrokenSuiteError("it is empty")
        suite = json.loads(content, object_pairs_hook=_without_repeats, parse_constant=_refuse_constant)
        json.dumps(suite, ensure_ascii=False).encode()  # half of a surrogate pair could not be stored
        return suite
    except OSError as error:
        raise BrokenSuiteError(f"it cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise BrokenSuiteError("it is not Unicode text; save it as UTF-8") from None
    except json.JSONDecodeError as error:
        raise BrokenSuiteError(f"it is not JSON: {error.msg} at line {error.lineno}, column {error.colno}") from None
    except (RecursionError, ValueError):
        raise BrokenSuiteError("it is nested too deeply, or has too long a number") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise BrokenSuiteError(f'an object has "{key}" twice')
        found[key] = value
    return found


def _refuse_constant(name: str) -> None:
    raise BrokenSuiteError(f"it is not JSON: {name} is no JSON value; null leaves the end of a range open")


def _expectation(written: Any, parameters: Any) -> Expectation:
    if not isinstance(written, dict):
        raise ValueError("it must be an object")
    if "expectation_type" in written:
        raise ValueError('"expectation_type" is from before Great Expectations 1.0, which calls it "type"')
    if unknown := sorted(set(written) - _FIELDS):
        raise ValueError(f'"{unknown[0]}" is unknown; it takes type, kwargs, description, severity, meta and notes')
    kind, kwargs = written.get("type"), written.get("kwargs", {})
    if not isinstance(kind, str) or not isinstance(kwargs, dict):
        raise ValueError('it needs a "type" that is text, and "kwargs" that are an object')
    severity = str(kwargs.get("severity") or written.get("severity") or "critical").strip().lower()
    if severity not in _SEVERITIES:
        raise ValueError(f'its severity is "{severity}", and must be critical, warning or info')
    arguments = {key: _filled_in(value, parameters) for key, value in kwargs.items() if key not in _NOT_ARGUMENTS}
    listed = ", ".join(f"{key}={json.dumps(value, ensure_ascii=False)[:80]}" for key, value in arguments.items())
    description = kwargs.get("description") or written.get("description") or f"{kind}({listed})"
    return {"type": kind, "kwargs": arguments, "description": str(description), "severity": severity}


def _filled_in(value: Any, parameters: Any) -> Any:
    if not isinstance(value, dict) or "$PARAMETER" not in value:
        return value
    if not isinstance(parameters, dict) or (name := str(value["$PARAMETER"])) not in parameters:
        raise ValueError(f'"suite_parameters" has no value for {value["$PARAMETER"]}')
    return parameters[name]
