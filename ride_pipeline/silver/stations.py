"""Finding the station that a user names."""

import duckdb

from ride_pipeline.errors import RideError
from ride_pipeline.runtime.text import first_few
from ride_pipeline.store import sql


def find_station(catalog: sql.Connection, given: str) -> tuple[int, str]:
    """Return the `op_id` and `op_name` of the point with this name or `op_id`.

    Any of its names will do, as for `station()` in SQL. A part of a name is never guessed: the error suggests names.
    """
    given = given.strip().encode(errors="replace").decode()  # an argument need not be valid text
    point = "select op_id, op_name from silver.op_nodes where "
    try:
        found = catalog.execute(point + "op_id = (select station($1))", [given]).fetchall()
    except duckdb.InvalidInputException:  # how the macro refuses a name
        found = catalog.execute(point + "op_id::varchar = $1", [given]).fetchall()
    if found:
        return int(found[0][0]), found[0][1]
    similar = catalog.execute(sql.query("silver/similar_stations.sql"), {"given": given}).fetchall()
    if same := [f"{name} ({op_id})" for op_id, name, is_same in similar if is_same]:
        raise RideError(f"Several stations are called {given!r}: {first_few(same, 8)}. Give the number of one.")
    names = first_few([name for _, name, _ in similar], 8)
    advice = f"Did you mean one of these? {names}." if names else '`ride sql "from silver.stations"` lists them.'
    raise RideError(f"No station is called {given[:80]!r}. {advice}")
