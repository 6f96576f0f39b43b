"""ranges.md: an ordered file in which each stored key starts a piece or a gap.

`values` reads the fields, and gives the record of a gap no values.
"""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

from .ordered import Ordered
from .values import Record, Value


class Piece(NamedTuple):
    """Both ends are included."""

    start: bytes
    end: bytes
    value: Value


class Ranges:
    def __init__(self, stored: Ordered) -> None:
        self.stored = stored

    def lookup(self, key: bytes) -> Record | None:
        record = self.stored.floor(key)
        return Record(key, record.values, None) if record and record.values else None

    def pieces(self) -> Iterator[Piece]:
        width = self.stored.key_width
        for record, following in pairwise(chain(self.stored.records(), [None])):
            if record and record.values:
                limit = int.from_bytes(following.key, "big") if following else 256**width
                yield Piece(record.key, (limit - 1).to_bytes(width, "big"), record.values[0])
