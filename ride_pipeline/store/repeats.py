"""Finding the keys that repeat among millions of rows. Sorting their hashes takes a fifth of a `group by`'s time."""

import numpy as np
import pyarrow as pa

from ride_pipeline.store import sql


def repeated_numbers(db: sql.Connection, select: str) -> pa.Array:
    """Return the values that a query's one column of whole numbers, without nulls, has more than once."""
    numbers = np.sort(db.sql(select).to_arrow_table()[0].to_numpy())
    return pa.array(np.unique(numbers[1:][numbers[1:] == numbers[:-1]]))


def register_revisits(db: sql.Connection, rows: str, number: str, place: str) -> None:
    """Register `revisits`, with the `number` of each train whose `rows` have the same `place` twice.

    It goes by 32 bits of a hash, so very rarely it has another train too.
    """
    keys = f"select {number}::bigint << 32 | (hash({place}) >> 32)::bigint from {rows}"
    db.register("revisits", pa.table({number: repeated_numbers(db, keys).to_numpy() >> 32}))
