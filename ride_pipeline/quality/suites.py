"""The shipped suites: what a table's description says, and what its file in `expectations/` adds."""

import json
from pathlib import Path

from ride_pipeline.quality.batches import judged_columns
from ride_pipeline.quality.derived import derived_expectations
from ride_pipeline.quality.validation import Expectation
from ride_pipeline.store.files import value_digest
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.schema import Table
from ride_pipeline.store.shipped import EXPECTATIONS, SQL
from ride_pipeline.store.syntax import data_digest

TRAINS_PER_DAY = "checks/silver/trains_per_day.sql"  # the facts that also read other months


def suite_file(table: Table) -> Path:
    return EXPECTATIONS / f"{table.path}.json"


def expectations(table: Table, folder: DataFolder | None = None) -> list[Expectation]:
    """List the table's expectations. One whose `meta` names a country holds only for a folder of that country."""
    path = suite_file(table)
    written = json.loads(path.read_bytes())["expectations"] if path.exists() else []
    countries = (None, folder.settings.railway.country if folder else None)
    return [*derived_expectations(table), *(one for one in written if one.get("meta", {}).get("country") in countries)]


def is_blocking(expectation: Expectation) -> bool:
    return expectation.get("severity") not in ("warning", "info")


def facts_file(table: Table, expectation: Expectation) -> str | None:
    """The query in `sql/` whose rows an expectation judges, or None if it judges the table's own columns."""
    if named := expectation.get("meta", {}).get("facts"):
        return f"checks/{table.layer}/{named}.sql"
    return None if set(judged_columns(expectation)) <= set(table.names) else f"checks/{table.path}.sql"


def reads_other_months(table: Table, folder: DataFolder) -> bool:
    return any(facts_file(table, expectation) == TRAINS_PER_DAY for expectation in expectations(table, folder))


def suite_hash(folder: DataFolder, table: Table) -> str:
    """A hash of the table's shipped suite in this folder, with the facts that it judges."""
    found = expectations(table, folder)
    facts = {name for expectation in found if (name := facts_file(table, expectation))}
    return value_digest([found, [data_digest(SQL / name) for name in sorted(facts)]])
