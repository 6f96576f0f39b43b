"""The answers to a column of keys."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any, TypeVar, overload

from ._chunks import CHUNK_ELEMENTS
from ._native import Array

V = TypeVar("V")


class Column(Sequence[V | None]):
    """A value for each key that `get_column` was given, or null where that was absent or null.

    It is an Arrow array, which PyArrow, Polars and others take without a copy, and a sequence with
    None for null. The constructor is private.
    """

    __module__ = "oneprobe"

    def __init__(self, array: Array) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    @overload
    def __getitem__(self, row: int) -> V | None: ...
    @overload
    def __getitem__(self, row: slice) -> list[V | None]: ...
    def __getitem__(self, row: int | slice) -> Any:
        rows = range(len(self))[row]
        if isinstance(rows, range):
            return [self[row] for row in rows]
        return self._array[rows : rows + 1].to_list()[0]

    def __iter__(self) -> Iterator[V | None]:
        for start in range(0, len(self), CHUNK_ELEMENTS):
            yield from self._array[start : start + CHUNK_ELEMENTS].to_list()

    def __repr__(self) -> str:
        return f"<Column of {len(self)} values, {self._array.null_count} null>"

    @property
    def found(self) -> "memoryview[bool]":
        """A boolean for each row, true unless it is null. NumPy takes it as a mask."""
        return memoryview(self._array.validity()).cast("?")

    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]:
        return self._array.export_array()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """Copy the values into a NumPy array, which has two dimensions for vectors.

        Null becomes NaN among floats and vectors, and False for a set. Among integers it would
        pass for a number, so it makes the array one of objects, with None, as strings always do.
        """
        if copy is False:
            raise ValueError("a Column becomes a NumPy array only by a copy")
        numpy = import_module("numpy")
        if (numbers := self._array.to_buffer()) is None:
            array = numpy.array(self._array.to_list(), object)
        else:
            buffer, code, shape = numbers
            array = numpy.frombuffer(buffer, code).reshape(shape)
        return numpy.asarray(array, dtype)
