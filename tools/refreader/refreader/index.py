"""An open file: the questions it answers, and FORMAT.md's "What a valid file satisfies"."""

from collections.abc import Callable, Iterator
from typing import Protocol

from . import compression
from .conventions import require
from .direct import Direct
from .filter import Filter
from .hashes import hash_key
from .header import Kind, Layout, Scheme
from .ordered import Ordered
from .pages import File
from .ranges import Piece, Ranges
from .records import Records
from .schemes import Cuckoo, Deterministic, Fks, Universal
from .strings import Strings
from .table import Dense, Displaced
from .values import Record, read_metadata


class Unsupported(Exception):
    """The file is sound, but its layout cannot answer the question."""


class Chapter(Protocol):
    """A layout's reader. Making one applies the chapter's rules for opening."""

    def lookup(self, key: bytes) -> Record | None: ...

    def records(self) -> Iterator[Record]: ...

    def verify(self) -> None:
        """Applies those of the chapter's rules that listing the records does not."""


TABLES: dict[Scheme, Callable[[File], Chapter]] = {
    Scheme.DISPLACE: lambda file: Dense(file) if file.header.dense else Displaced(file),
    Scheme.UNIVERSAL: Universal,
    Scheme.CUCKOO: Cuckoo,
    Scheme.FKS: Fks,
    Scheme.DETERMINISTIC: Deterministic,
    Scheme.DIRECT: Direct,
}
LAYOUTS: dict[Layout, Callable[[File], Chapter]] = {
    Layout.RECORDS: Records,
    Layout.TABLE: lambda file: TABLES[file.header.scheme](file),
    Layout.ORDERED: Ordered,
    Layout.STRINGS: Strings,
}


class Index:
    """Keys are canonical bytes. Opening, and every method, may raise a `Refusal`."""

    def __init__(self, data: bytes) -> None:
        self._file = File(data)
        self.header = self._file.header
        compression.check_sections(self._file)
        self._chapter = LAYOUTS[self.header.layout](self._file)

    def lookup(self, key: bytes) -> Record | None:
        """The key's values and id, or `None` if it is absent."""
        if self.header.ranges:
            return self._ranges().lookup(self._checked(key))
        return self._chapter.lookup(self._checked(key))

    def records(self) -> Iterator[Record]:
        """Every stored record, in the sequence of the layout's chapter."""
        if self.header.approximate:
            raise Unsupported("an approximate index does not hold its keys")
        return self._chapter.records()

    def pieces(self) -> Iterator[Piece]:
        """The pieces of a file of ranges, in order."""
        return self._ranges().pieces()

    def floor(self, key: bytes) -> Record | None:
        """The record of the largest key that is not above `key`."""
        return self._ordered().floor(self._checked(key))

    def rank(self, key: bytes) -> int:
        """The number of keys below `key`."""
        record = self.floor(key)
        return 0 if record is None or record.id is None else record.id + (record.key != key)

    def select(self, rank: int) -> Record | None:
        """The record with `rank` keys below it."""
        return self._ordered().select(rank)

    def metadata(self) -> dict[str, str]:
        return read_metadata(self._file)

    def verify(self) -> None:
        """Refuses any file that is not valid."""
        self._file.verify()
        self.metadata()
        compression.verify(self._file)
        self._chapter.verify()
        if not self.header.approximate:
            self._verify_records()
        if self.header.has(Kind.FILTER):
            may_hold = Filter(self._file).may_hold
            require(all(may_hold(key) for key, *_ in self.records()), "the filter rules out a key")

    def _verify_records(self) -> None:
        header = self.header
        keys, values, large_end, previous = 0, 0, 0, (-1, b"")
        for record in self.records():
            # The id tells records of one key apart, or else they fail to rise. Values would not
            # serve, since a NaN differs from itself.
            found = self._chapter.lookup(record.key)
            require(found is not None and found.id == record.id, "a record is not found by its key")
            if header.scheme in (Scheme.DISPLACE, Scheme.DIRECT):
                place = hash_key(header.hash, header.seed, record.key)[0], record.key
                require(previous < place, "the records do not rise")
                previous = place
            if record.reference:
                offset, length = record.reference
                require(offset == large_end, "the references do not lie end to end")
                large_end += length
            # A gap counts as a value.
            keys, values = keys + 1, values + max(len(record.values), 1)
        require((keys, values) == (header.keys, header.values), "the header's counts are wrong")

    def _checked(self, key: bytes) -> bytes:
        check_asked_key(self.header.key_width, key)
        return key

    def _ordered(self) -> Ordered | Strings:
        if not isinstance(self._chapter, Ordered | Strings):
            raise Unsupported("only an ordered index has floors and ranks")
        return self._chapter

    def _ranges(self) -> Ranges:
        if not (self.header.ranges and isinstance(self._chapter, Ordered)):
            raise Unsupported("only an index of ranges has pieces")
        return Ranges(self._chapter)


def check_asked_key(width: int, key: bytes) -> None:
    if width not in (0, len(key)):
        raise ValueError(f"the keys have {width} bytes, not {len(key)}")
