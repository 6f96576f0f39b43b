"""Writing an index."""

import tempfile
from collections.abc import Hashable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self, Unpack, cast

from . import _native
from ._chunks import CHUNK_ELEMENTS, objects
from ._index import Index, Source, open
from ._options import BuildOptions, KeyType, MergeOptions, settings
from ._tables import Columns, Selection, find_columns


def build(
    path: str | PathLike[str],
    items: Any,
    *,
    key: Hashable | None = None,
    end: Hashable | None = None,
    value: Hashable | None = None,
    **options: Unpack[BuildOptions],
) -> None:
    """Write an index. It appears at `path` whole, or the old file stays.

    Args:
        path: Where the file goes, or with `shards` the folder.
        items: A mapping, or any iterable of (key, value) pairs, or of keys alone for a set. Or a
            table: of pandas, Polars or anything that exports Arrow, and with `key` also a mapping
            of names to columns or an iterable of tables. It is read once, and may be far larger
            than memory.
        key: The table's column of keys. A table of one or two columns needs no names.
        end: With `ranges`, its column of each range's last key.
        value: Its column of values. With `key` alone the index is a set.
        key_type: By default that of the column, or else of the first key: "bytes" for bytes and
            str, "u64" for int, "uuid" or "ip". "text" gives keys back as str, "i32" and "i64" are
            signed, and "hex" is for digests of one length, as bytes or in hexadecimal.
        value_type: By default that of the column, or else of the first value: "bytes" for bytes
            and str, "uint", "f64", or "vector" for a fixed number of 32-bit floats. There are also
            "text", "int" and "f32". "position" and "offset" are "uint" under another label.
        skip_nulls: Leave out the rows whose value is null, which are otherwise an error.
        duplicates: For a key that comes again: raise DuplicateKeyError ("error", the default), or
            keep its "first" value, its "last", or "all".
        ordered: Keep the keys in order, for `floor`, `rank` and `select`.
        ranges: Each key is a range of integers or addresses, with both ends included: a tuple
            (start, end), a network, text such as "10.0.0.0/8" or "5-9", or one key. A lookup
            finds the narrowest range that holds its key.
        shards: Make a collection of this many files, which `update` can change.
        compress: Compress keys and values. A lookup still takes one read.
        filter_bits: Add a filter of this many bits a key, which spares most absent keys a read.
        sorted: Declare that the keys ascend. An ordered index is then written in one pass.
        scheme: How a table of fixed-width keys and numbers finds a key: "displace" by default,
            or "direct" for faster single lookups in a larger file.
        fingerprint_bits: Keep only this many bits of each key; see `open_approximate`.
        metadata: Names and values to store with the index.
        memory: The budget, in bytes or as in "1.5G"; "256M" by default. The rest goes to scratch
            files.
        threads: The threads to build on, or 0, the default, for one a core.
        temp_dir: Where scratch files go. By default they go beside `path`.
        seed: The seed of the hash functions. Pass a random one if an adversary may choose keys.
        progress: Called every so many records with the phase ("reading" or "writing"), the records
            done, and their total or None. An exception from it cancels the build.
    """
    with Builder(path, **options) as builder:
        builder._extend(items, Selection(key, end, value, builder._keys_only))


class Builder:
    """Writes an index from records that come bit by bit. The options are those of `build`.

    As a context manager it finishes at the end of the block, or discards all after an exception.
    It is for one thread at a time.
    """

    __module__ = "oneprobe"

    def __init__(self, path: str | PathLike[str], **options: Unpack[BuildOptions]) -> None:
        writer = _native.Writer(path, settings(options, BuildOptions))
        self._start(writer, has_ranges=bool(options.get("ranges")))

    @classmethod
    def _around(cls, writer: _native.Writer) -> Self:
        builder = cls.__new__(cls)
        builder._start(writer, has_ranges=False)
        return builder

    def _start(self, writer: _native.Writer, *, has_ranges: bool) -> None:
        self._writer = writer
        self._keys_only = writer.is_set()
        self._has_ranges = has_ranges
        self._is_closed = False

    def insert(self, key: Any, value: Any = ..., /) -> None:
        """Add a key with its value, or alone to a set. If it is refused, the build can go on."""
        if value is ...:
            self._writer.insert_key(key)
        else:
            self._writer.insert(key, value)

    def extend(
        self,
        items: Any,
        *,
        key: Hashable | None = None,
        end: Hashable | None = None,
        value: Hashable | None = None,
    ) -> None:
        """Add anything that `build` takes. An exception ends the build, as some may be in."""
        self._extend(items, Selection(key, end, value, self._keys_only))

    def _extend(self, items: Any, selection: Selection) -> None:
        try:
            if isinstance(items, str | bytes):
                raise TypeError(f"expected an iterable of items, got {type(items).__name__}")
            if selection.end is not None and not self._has_ranges:
                raise TypeError("end= needs ranges=True")
            if columns := find_columns(items, selection):
                self._insert_columns(columns)
            elif isinstance(items, Mapping) and not self._keys_only:
                self._writer.extend(items.items(), typed=False)
            else:
                self._writer.extend(items, typed=False)
        except BaseException:
            self._writer.discard()
            raise

    def _insert_columns(self, columns: Columns) -> None:
        for keys, values in columns.batches:
            if not self._has_ranges:
                self._writer.insert_columns(keys, values, columns.typed)
                continue
            for start in range(0, len(keys), CHUNK_ELEMENTS):
                rows = slice(start, start + CHUNK_ELEMENTS)
                if values is None:
                    self._writer.extend_keys(objects(keys[rows]), columns.typed)
                else:
                    pairs = zip(objects(keys[rows]), objects(values[rows]), strict=True)
                    self._writer.extend(pairs, columns.typed)

    def finish(self) -> None:
        """Write the file, and put it at its path."""
        self._is_closed = True
        self._writer.finish()

    def discard(self) -> None:
        """Give the build up. Any old file stays."""
        self._is_closed = True
        self._writer.discard()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, exception: type[BaseException] | None, *_details: object) -> None:
        if exception is not None:
            self.discard()
        elif not self._is_closed:
            self.finish()


def merge(
    path: str | PathLike[str],
    inputs: Iterable[Index[Any, Any] | Source],
    *,
    remove: Iterable[Any] | None = None,
    **options: Unpack[MergeOptions],
) -> None:
    """Join indexes into one. It appears at `path`, which may be an input's, whole or not at all.

    Args:
        path: Where the file goes.
        inputs: Index files, open or as `open` takes them, earliest first, all of the same types.
        remove: Keys to leave out: an open index, or any iterable or column of them.
        options: As for `build`. `duplicates` decides among inputs that share a key. The layout,
            scheme and seed are by default those of the first input.
    """
    if isinstance(inputs, Index | str | bytes | PathLike):
        raise TypeError(f"expected an iterable of indexes, got {type(inputs).__name__}")
    checked = settings(options, MergeOptions)
    indexes = [it if isinstance(it, Index) else open(it) for it in inputs]
    if not indexes:
        raise ValueError("a merge needs an input")
    if remove is None or (isinstance(remove, Index) and remove.generation is None):
        _native.merge(path, indexes, remove, checked)
        return
    with tempfile.TemporaryDirectory(dir=options.get("temp_dir") or Path(path).parent) as scratch:
        keys = Path(scratch, "removed.opi")
        build(
            keys,
            remove,
            key_type=cast(KeyType, indexes[0].key_type),
            value_type="none",
            duplicates="first",
            memory=options.get("memory"),
            threads=options.get("threads", 0),
        )
        with open(keys) as removed:
            # Without a key, digests have no width to agree with the inputs'.
            _native.merge(path, indexes, removed or None, checked)
