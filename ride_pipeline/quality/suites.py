"""The suites in `expectations/`, and the facts that they judge."""

import json
from pathlib import Path
from typing import Any

from ride_pipeline.store import sql
from ride_pipeline.store.schema import Table
from ride_pipeline.store.shipped import EXPECTATIONS, SQL


def suite_file(table: Table) -> Path:
    return EXPECTATIONS / f"{table.path}.json"


def expectations(table: Table) -> list[dict[str, Any]]:
    return list(json.loads(suite_file(table).read_text(encoding="utf-8"))["expectations"])


def is_blocking(expectation: dict[str, Any]) -> bool:
    return bool(expectation.get("severity", "critical") == "critical")


def facts_query(table: Table) -> str:
    """The rows that the suite judges: those of `sql/checks/<layer>/<table>.sql`, or else the table's own."""
    name = f"checks/{table.path}.sql"
    return sql.query(name) if (SQL / name).exists() else f"from {table.key}"
