"""Arrow's flat arrays through NumPy, which handles their nulls several times faster than Arrow's own functions do."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Integers = NDArray[np.signedinteger[Any]]
AnyArray: TypeAlias = pa.Array | pa.ChunkedArray


def masked(values: NDArray[Any], valid: Mask | None = None, kind: pa.DataType | None = None) -> pa.Array:
    """Make an array of numbers, times or truths that is null where they are not `valid`. It shares their memory."""
    data = _bitmap(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values).view(np.uint8))
    buffers = [None if valid is None else _bitmap(valid), data]
    return pa.Array.from_buffers(kind or pa.from_numpy_dtype(values.dtype), len(values), buffers)


def numbers(column: AnyArray) -> Integers:
    """The integers that a column stores, such as microseconds or a dictionary's indices. A null's is arbitrary."""
    array = _whole(column)
    array = array.indices if pa.types.is_dictionary(array.type) else array
    stored = np.frombuffer(array.buffers()[1] or b"", f"i{array.type.byte_width}")
    return stored[array.offset : array.offset + len(array)]


def whole_hours(times: AnyArray) -> Integers:
    """The hours since 1970 of timestamps in microseconds. A null's is arbitrary."""
    return numbers(times) // (3600 * 10**6)


def is_valid(column: AnyArray) -> Mask:
    return is_true(column.is_valid()) if column.null_count else np.ones(len(column), bool)


def is_true(truths: AnyArray) -> Mask:
    """Null counts as false."""
    array = _whole(pc.fill_null(truths, False))
    bits = np.unpackbits(np.frombuffer(array.buffers()[1] or b"", np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)


def take(column: AnyArray, rows: Integers, valid: Mask | None = None) -> pa.Array:
    """Like Arrow's `take`, but null where the rows are not `valid`. There they may be any number."""
    kind, array = column.type, _whole(column)
    if not (pa.types.is_primitive(kind) or pa.types.is_dictionary(kind)):
        return array.take(masked(rows, valid))
    if array.null_count == len(array) or (valid is not None and not valid.any()):
        return pa.nulls(len(rows), kind)
    if array.null_count:
        known = is_valid(array).take(rows, mode="clip")
        valid = known if valid is None else valid & known
    values = (is_true(array) if pa.types.is_boolean(kind) else numbers(array)).take(rows, mode="clip")
    if pa.types.is_dictionary(kind):
        return pa.DictionaryArray.from_arrays(masked(values, valid), array.dictionary, safe=False)
    return masked(values, valid, kind)


def take_rows(table: pa.Table, rows: Integers) -> pa.Table:
    return pa.table([take(column, rows) for column in table.columns], table.column_names)


def replaced(table: pa.Table, rows: Integers, new: pa.Table) -> pa.Table:
    """Put the columns of `new`, which hold whole numbers or times, into those rows of the table's."""
    for name in new.column_names if len(rows) else ():
        values, valid = numbers(table[name]).copy(), is_valid(table[name])
        values[rows], valid[rows] = numbers(new[name]), is_valid(new[name])
        table = table.set_column(table.column_names.index(name), name, masked(values, valid, table[name].type))
    return table


def repeated_numbers(values: Integers) -> Integers:
    """The values that occur more than once. Sorting them takes a fifth of the time of SQL's `group by`."""
    ordered = np.sort(values)
    return np.unique(ordered[1:][ordered[1:] == ordered[:-1]])


def encoded(table: pa.Table) -> pa.Table:
    """Put each column in one piece, and its text in a dictionary, which is quick to reorder and to write."""
    return pa.table([_encoded(column) for column in table.columns], table.column_names)


def _encoded(column: pa.ChunkedArray) -> pa.Array:
    if column.type != pa.string() and not pa.types.is_dictionary(column.type):
        return _whole(column)
    if column.null_count == len(column):
        return pa.nulls(len(column), pa.dictionary(pa.int32(), pa.string()))
    # Sorted, so that codes compare as their text does, and a file's bytes do not depend on the order of reading.
    found = _whole(column.dictionary_encode())
    texts = found.dictionary.sort()
    if texts.equals(found.dictionary):
        return found
    codes = take(pc.index_in(found.dictionary, texts), numbers(found), is_valid(found) if found.null_count else None)
    return pa.DictionaryArray.from_arrays(codes, texts, safe=False)


def _whole(column: AnyArray) -> pa.Array:
    if isinstance(column, pa.Array):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()  # which would copy even one


def _bitmap(mask: Mask) -> pa.Buffer:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))
