"""records.md: any keys to any values, in blocks found by hash.

No answer depends on the landmarks, so they are not read.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from . import compression
from .conventions import little, require
from .hashes import hash_key
from .header import Hash, Kind
from .pages import File
from .values import Record, check_key, from_field

BLOCKS_IN_GROUP = 27
REFERENCE = 65_535


class Entry(NamedTuple):
    """What a block's arrays say of one record. `start` counts from the start of the block."""

    quotient: int
    start: int
    key_length: int
    stored_length: int

    @property
    def end(self) -> int:
        in_line = 16 if self.stored_length == REFERENCE else self.stored_length
        return self.start + self.key_length + in_line


class Records:
    def __init__(self, file: File) -> None:
        self.file, self.header = file, file.header
        self.groups = self.header.parameters[0]
        require(self.header.hash == Hash.XXH3_64, "records need the hash XXH3-64")
        require(self.groups >= 1, "there is no group")
        self.displacements = file.section(Kind.DISPLACEMENTS, 64 * self.groups)
        self.blocks = file.section(Kind.BLOCKS)
        require(self.header.keys <= self.blocks.size, "more keys than bytes of blocks")
        require((self.header.keys == 0) == (self.blocks.size == 0), "blocks without keys")
        require(self.header.values_fit, "more values than bytes")

    def boundaries(self, group: int) -> list[int]:
        """Where in `blocks` each block of the group starts, and where the last ends."""
        word, *boundaries = struct.unpack("<Q28H", self.displacements.read(64 * group, 64))
        base, shift = divmod(word, 32)
        return [base + (boundary << shift) for boundary in boundaries]

    def block(self, i: int) -> bytes:
        group, b = divmod(i, BLOCKS_IN_GROUP)
        start, end = self.boundaries(group)[b : b + 2]
        return self.blocks.read(start, end - start)

    def entries(self, block: bytes) -> Iterator[Entry]:
        if not block:
            return
        wide, count = divmod(block[0], 128)
        width = 2 if wide else 1
        is_set = self.header.stores_nothing
        start = 1 + count + count * width * (1 if is_set else 2)
        require(start <= len(block), "a block is too short for its arrays")
        lengths = [little(block[at : at + width]) for at in range(1 + count, start, width)]
        for i in range(count):
            entry = Entry(block[1 + i], start, lengths[i], 0 if is_set else lengths[count + i])
            yield entry
            start = entry.end

    def record(self, block: bytes, entry: Entry) -> Record:
        require(entry.end <= len(block), "a record runs past its block")
        middle = entry.start + entry.key_length
        key = compression.decode(self.file, Kind.KEY_TOKENS, block[entry.start : middle])
        check_key(self.file, key)
        in_line = block[middle : entry.end]
        return from_field(self.file, key, in_line, entry.stored_length == REFERENCE, None)

    def lookup(self, key: bytes) -> Record | None:
        order, _ = hash_key(self.header.hash, self.header.seed, key)
        block = self.block((order * BLOCKS_IN_GROUP * self.groups) >> 64)
        for entry in self.entries(block):
            if entry.quotient == order % 256 and (record := self.record(block, entry)).key == key:
                return record
        return None

    def records(self) -> Iterator[Record]:
        for i in range(BLOCKS_IN_GROUP * self.groups):
            block = self.block(i)
            for entry in self.entries(block):
                yield self.record(block, entry)

    def verify(self) -> None:
        end = 0
        for group in range(self.groups):
            boundaries = self.boundaries(group)
            require(boundaries[0] == end, f"group {group} does not start where the last ended")
            end = boundaries[-1]
