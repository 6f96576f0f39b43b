"""A column of any library, cut into chunks that the native half reads.

No library is imported for this: an object can only be NumPy's or pandas's if that is loaded.
"""

import sys
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ._native import Array, Stream

# An Arrow array, or Python objects with None for null.
Chunk = Array | list[Any]

# What has to be copied is copied this many elements at a time.
CHUNK_ELEMENTS = 1 << 16


def is_instance(candidate: object, module: str, *classes: str) -> bool:
    """Like `isinstance`, for the classes of a module that need not be installed."""
    loaded = sys.modules.get(module)
    return any(isinstance(candidate, getattr(loaded, name, ())) for name in classes)


def exports_arrow(candidate: Any) -> bool:
    kind = type(candidate)
    # What Polars exports for these is its own, not standard Arrow.
    if is_instance(candidate, "polars", "Series"):
        return str(candidate.dtype) not in ("Null", "Object", "Int128", "UInt128")
    return hasattr(kind, "__arrow_c_stream__") or hasattr(kind, "__arrow_c_array__")


def chunks(column: Any) -> Iterator[Chunk]:
    """Yield the column's rows in order. One that has a type but no rows yields an empty chunk."""
    if isinstance(column, str | bytes) or is_instance(column, "pandas", "DataFrame"):
        raise TypeError(f"expected one column, got {type(column).__name__}")
    if isinstance(column, Array):
        return iter([column])
    if is_instance(column, "pandas", "Series", "Index"):
        return _pandas_chunks(column)
    if is_instance(column, "pandas.api.extensions", "ExtensionArray"):
        return _pandas_chunks(column)
    if is_instance(column, "numpy", "ndarray"):
        return _numpy_chunks(column)
    if exports_arrow(column):
        return Stream(column)
    rows = iter(column)
    return iter(lambda: list(islice(rows, CHUNK_ELEMENTS)), [])


def objects(chunk: Chunk) -> list[Any]:
    return chunk if isinstance(chunk, list) else chunk.to_list()


def aligned(keys: Iterator[Chunk], values: Iterator[Chunk]) -> Iterator[tuple[Chunk, Chunk]]:
    """Cut two columns at the same rows."""
    left, right = next(keys, None), next(values, None)
    while left is not None and right is not None:
        rows = min(len(left), len(right))
        yield left[:rows], right[:rows]
        left = left[rows:] or next(filter(len, keys), None)
        right = right[rows:] or next(filter(len, values), None)
    if left or right or any(keys) or any(values):
        raise ValueError("the columns differ in length")


def _slices(rows: int, row_elements: int = 1) -> Iterator[slice]:
    step = max(CHUNK_ELEMENTS // max(row_elements, 1), 1)
    return (slice(start, start + step) for start in range(0, max(rows, 1), step))


def _numpy_chunks(array: Any) -> Iterator[Chunk]:
    if array.ndim not in (1, 2):
        raise ValueError(f"a column has one dimension, or two for vectors, not {array.ndim}")
    for rows in _slices(len(array), array[:1].size):
        chunk, missing = array[rows], None
        if is_instance(chunk, "numpy.ma", "MaskedArray"):
            mask = sys.modules["numpy.ma"].getmaskarray(chunk)
            chunk, missing = chunk.data, mask.any(axis=1) if chunk.ndim == 2 else mask
        yield _numpy_chunk(chunk, missing)


def _numpy_chunk(array: Any, missing: Any) -> Chunk:
    numpy = sys.modules["numpy"]
    if array.dtype.kind in "iuf":
        dtype = "f4" if array.dtype.char == "e" else array.dtype.newbyteorder("=")
        nulls = None if missing is None else missing.tobytes()
        return Array.from_buffer(numpy.require(array, dtype, ["C", "A"]), nulls)
    # Dates and booleans would turn into integers.
    if array.dtype.kind not in "OSTUV":
        raise TypeError(f"a column of {array.dtype} is not supported; cast it to numbers or text")
    if missing is not None:
        array = numpy.where(missing, None, array.astype(object))
    rows: list[Any] = array.tolist()
    return rows


def _pandas_chunks(column: Any) -> Iterator[Chunk]:
    """What pandas calls missing is null, as in its own export to Arrow. That includes NaN."""
    array = getattr(column, "array", column)
    # Its own export would need PyArrow, and would convert the whole column at once.
    if is_instance(array.dtype, "pandas", "ArrowDtype") or _is_arrow_text(array.dtype):
        yield from Stream(array.__arrow_array__())
        return
    for rows in _slices(len(array)):
        chunk = array[rows]
        dtype = getattr(chunk.dtype, "numpy_dtype", chunk.dtype)
        if dtype.kind in "iuf" and not is_instance(dtype, "pandas", "SparseDtype"):
            yield _numpy_chunk(chunk.to_numpy(dtype, na_value=0), chunk.isna())
        else:
            plain = chunk.astype(object) if dtype.kind == "O" else chunk
            yield _numpy_chunk(sys.modules["numpy"].asarray(plain), chunk.isna())


def _is_arrow_text(dtype: object) -> bool:
    return str(getattr(dtype, "storage", "")).startswith("pyarrow")
