"""Open indexes. Their lookups are inherited, so that no Python code runs in one."""

from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from os import PathLike
from typing import Any, TypeVar

from ._chunks import chunks
from ._column import Column
from ._native import Reader

K = TypeVar("K")
V = TypeVar("V")

# A path, a URL, or the contents of a file.
Source = str | PathLike[str] | bytes | bytearray | memoryview


class _Lookups(Reader[K, V]):
    def get_column(self, keys: Any, /) -> Column[V]:
        """Look up a whole column with the GIL released. An absent or null key gives null.

        `keys` is a column of pandas, Polars, Arrow or NumPy, or any iterable, with None for null.
        """
        return Column(self._get_column(chunks(keys)))


class Index(_Lookups[K, V], Mapping[K, V]):
    """A read-only mapping from each key to its value, or to the first of several.

    It is a context manager, threads can share it, and it pickles as its path. Get one from `open`;
    the constructor is private.
    """

    __module__ = "oneprobe"

    def __iter__(self) -> Iterator[K]:
        return self._iter(values=False, repeats=False)

    def items(self) -> ItemsView[K, V]:
        """Return a view of the keys, each with its first value."""
        return _Items(self)

    def values(self) -> ValuesView[V]:
        """Return a view of each key's first value."""
        return _Values(self)

    def records(self, start: K | None = None) -> Iterator[tuple[K, V]]:
        """Iterate over the keys, once with each of their values.

        An ordered index gives them in ascending order, from the first not below `start`.
        """
        return self._iter(values=True, repeats=True) if start is None else self.scan(from_=start)


class ApproximateIndex(_Lookups[K, V]):
    """An index that may keep fingerprints in place of keys, and so is no mapping.

    It takes a key that was never inserted for one that was with probability
    2 ** -fingerprint_bits, and cannot list its keys. Get one from `open_approximate`; the
    constructor is private.
    """

    __module__ = "oneprobe"

    # Python would otherwise iterate by looking up 0, 1, 2 and so on.
    __iter__ = None


# The standard views would look up each key, where these read the file once from start to end.
class _Items(ItemsView[K, V]):
    _mapping: Index[K, V]

    def __iter__(self) -> Iterator[tuple[K, V]]:
        return self._mapping._iter(values=True, repeats=False)


class _Values(ValuesView[V]):
    _mapping: Index[Any, V]

    def __iter__(self) -> Iterator[V]:
        return (value for _, value in self._mapping.items())


def open(path: Source, *, text: bool = False, mmap: bool = True) -> Index[Any, Any]:
    """Open an exact index, in constant time.

    `path` is a file or a collection's folder. It may also be the URL of either, which is read by
    range requests, or the bytes of a file.

    With `text`, byte strings come out as str, decoded from UTF-8, and digests in hexadecimal.

    A mapped file may be replaced, as `build` does, but must not be changed in place. With
    `mmap=False` each lookup is a system call, and such a change gives FormatError.
    """
    return Index(path, text, mmap, approximate=False)


def open_approximate(
    path: Source, *, text: bool = False, mmap: bool = True
) -> ApproximateIndex[Any, Any]:
    """Like `open`, but also accept an index that was built with `fingerprint_bits`."""
    return ApproximateIndex(path, text, mmap, approximate=True)
