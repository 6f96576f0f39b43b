"""The columns of keys and of values in whatever a build is given."""

import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ._chunks import Chunk, aligned, chunks, exports_arrow, is_instance, objects
from ._native import Stream

# The keys of some rows, and their values unless they make a set.
Batch = tuple[Chunk, Chunk | None]


@dataclass(frozen=True)
class Columns:
    batches: Iterator[Batch]
    # Whether the index takes the columns' own types, rather than those that `build` would give
    # their elements one by one: bytes for text, and unsigned numbers.
    typed: bool


@dataclass(frozen=True)
class Selection:
    """The columns that the caller named."""

    key: Hashable | None
    end: Hashable | None
    value: Hashable | None
    keys_only: bool

    def resolve(self, names: Sequence[Hashable]) -> list[Hashable]:
        """Return the names of the columns of keys, of ends and of values, as far as they exist."""
        if self.key is None and len(names) not in (1, 2):
            raise TypeError(f"name the columns to use with key= and value=, out of {list(names)}")
        named = [name for name in (self.key, self.end, self.value) if name is not None]
        chosen = (named or list(names))[: 1 + (self.end is not None) + (not self.keys_only)]
        for name in chosen:
            if names.count(name) != 1:
                problem = "several columns" if name in names else "no column"
                raise ValueError(f"the table has {problem} {name!r}; its columns are {list(names)}")
        return chosen

    def batches(self, keys: Any, *others: Any) -> Iterator[Batch]:
        """Read the columns that `resolve` named. A key and its end become one tuple."""
        if self.end is None:
            return _batches(keys, *others)
        ends = aligned(chunks(keys), chunks(others[0]))
        ranges = chain.from_iterable(zip(*map(objects, both), strict=True) for both in ends)
        return _batches(ranges, *others[1:])


def find_columns(items: Any, selection: Selection) -> Columns | None:
    """Return the columns of `items`, or None if it has to be read one item at a time."""
    if selection.key is None and (selection.value, selection.end) != (None, None):
        raise TypeError("value= and end= need key= too")
    if selection.key is not None or _is_frame(items):
        return Columns(_batches_of_tables(items, selection), typed=True)
    if is_instance(items, "numpy", "ndarray"):
        return _array_columns(items, selection)
    if is_instance(items, "pandas", "Series"):
        if any(name is not None for name in items.index.names):
            advice = "to map it to the values, pass series.to_frame()"
            warnings.warn(
                f"a Series builds a set, and its index is ignored; {advice}", stacklevel=4
            )
        # Objects may be pairs.
        is_plain = items.dtype.kind in "iu" or is_instance(items.dtype, "pandas", "StringDtype")
        return Columns(_batches(items), typed=False) if is_plain else None
    if exports_arrow(items):
        stream = Stream(items)
        if stream.names is not None:
            return Columns(_batches_of_stream(stream, selection), typed=True)
        if stream.holds_keys:
            return Columns(((chunk, None) for chunk in stream), typed=False)
    return None


def _is_frame(items: object) -> bool:
    return is_instance(items, "pandas", "DataFrame") or is_instance(items, "polars", "DataFrame")


def _array_columns(array: Any, selection: Selection) -> Columns | None:
    """An array holds keys, or pairs as its two columns or fields."""
    fields, is_plain = array.dtype.names or (), array.dtype.kind in "iuSTU"
    if array.ndim == 1 and is_plain:
        columns = [array]
    elif selection.keys_only:
        return None
    elif array.ndim == 1 and len(fields) == 2:
        columns = [array[field] for field in fields]
    elif array.shape[1:] == (2,) and is_plain:
        columns = [array[:, 0], array[:, 1]]
    else:
        return None
    return Columns(_batches(*columns), typed=False)


def _batches_of_tables(tables: Any, selection: Selection) -> Iterator[Batch]:
    """Read one table, or each of an iterable of them."""
    batches = _batches_of_table(tables, selection)
    if batches is not None:
        yield from batches
        return
    for table in tables:
        batches = _batches_of_table(table, selection)
        if batches is None:
            raise TypeError(f"key= is for tables, and this is made of {type(table).__name__}")
        yield from batches


def _batches_of_table(table: Any, selection: Selection) -> Iterator[Batch] | None:
    """Take columns one by one where that is possible, so that the others are never converted."""
    if is_instance(table, "pandas", "Series"):
        table = table.to_frame()
    if is_instance(table, "pandas", "DataFrame"):
        levels = [name for name in table.index.names if name is not None and name not in table]
        names = selection.resolve([*levels, *table.columns])
        level = table.index.get_level_values
        return selection.batches(
            *(level(name) if name in levels else table[name] for name in names)
        )
    if is_instance(table, "polars", "DataFrame"):
        names = table.columns
    elif is_instance(table, "numpy", "ndarray") and table.dtype.names:
        names = table.dtype.names
    elif isinstance(table, Mapping):
        names = list(table)
    else:
        return _batches_of_stream(Stream(table), selection) if exports_arrow(table) else None
    return selection.batches(*(table[name] for name in selection.resolve(names)))


def _batches_of_stream(stream: Stream, selection: Selection) -> Iterator[Batch]:
    if (names := stream.names) is None:
        raise TypeError("key= is for tables, and this is a single column")
    positions = [names.index(str(name)) for name in selection.resolve(names)]
    for batch in stream:
        yield from selection.batches(*map(batch.column, positions))


def _batches(keys: Any, values: Any = None) -> Iterator[Batch]:
    if values is None:
        return ((chunk, None) for chunk in chunks(keys))
    return aligned(chunks(keys), chunks(values))
