"""ordered.md: keys in ascending order, in chunks that a directory leads to."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from .conventions import Damaged, ceil_div, require, set_bits, split_bits
from .header import Hash, Kind
from .pages import File
from .values import Record, from_cell, from_field

ROW = 21, 13, 8, 1, 7, 7, 7


class Chunk(NamedTuple):
    """What the directory says of a chunk."""

    first: int
    start: int
    size: int
    base: int
    m: int
    mark_bytes: int
    bitmap: int
    shift: int
    low_bits: int
    value_bits: int

    @property
    def fields_start(self) -> int:
        bits = self.m * self.value_bits + (self.m - 1) * self.low_bits
        return self.mark_bytes + ceil_div(bits, 8)

    def value_at(self, i: int) -> int:
        """The bit of `chunks` where `value(i)` starts."""
        return 8 * (self.start + self.mark_bytes) + i * (self.low_bits + self.value_bits)


class Level(NamedTuple):
    start: int
    stride: int
    children: int


class Ordered:
    def __init__(self, file: File) -> None:
        self.file, header = file, file.header
        self.n, self.key_width = header.keys, header.key_width
        self.chunk_count, self.word_bytes, min_low, min_high = header.parameters
        self.least = min_low + 2**64 * min_high
        require(1 <= self.key_width <= 16, "the layout does not take keys of this width")
        require(ceil_div(self.n, 256) <= self.chunk_count <= self.n, "too few or many chunks")
        require(self.word_bytes in (8, 16), "a word has neither 8 bytes nor 16")
        require(self.least < 2 ** (8 * self.key_width), "the least key is too wide")
        require(header.hash == Hash.IDENTITY, "the layout needs the identity hash")
        require(not header.repeated or header.values_fit, "too many values")
        self.full = (1 << (8 * self.word_bytes)) - 1
        self.has_fields = header.stores_bytes
        self.chunks = file.section(Kind.CHUNKS)
        require(self.chunks.size >= 8, "the chunks lack their padding")
        self.data_bytes = self.chunks.size - 8

        self.groups = ceil_div(self.chunk_count, 16)
        self.levels: list[Level] = []
        self.groups_start = 0
        for stride in (16**power for power in reversed(range(12))):
            if stride < self.groups:
                children = ceil_div(self.groups, stride)
                self.levels.append(Level(self.groups_start, stride, children))
                self.groups_start += ceil_div(children, 16) * 16 * self.word_bytes
        self.directory = file.section(Kind.DIRECTORY, self.group_at(self.groups))
        # Every question decodes a whole chunk, and verification asks one for each key.
        self.decode = lru_cache(maxsize=64)(self.decode_chunk)

    def group_at(self, group: int) -> int:
        return self.groups_start + group * (16 * self.word_bytes + 144)

    def word(self, start: int, i: int) -> int:
        return self.directory.integer(start + i * self.word_bytes, self.word_bytes)

    def entry(self, group: int, i: int) -> int:
        """Rows 0 to 15 of a group, its offset as 16 and its rank as 17."""
        return self.directory.integer(self.group_at(group) + 16 * self.word_bytes + 8 * i, 8)

    def chunk(self, c: int) -> Chunk:
        group, slot = divmod(c, 16)
        size, keys, *coding = split_bits(self.entry(group, slot), *ROW)
        size_before, keys_before, *_ = split_bits(self.entry(group, slot - 1) if slot else 0, *ROW)
        chunk = Chunk(
            self.word(self.group_at(group), slot),
            self.entry(group, 16) + size_before,
            size - size_before,
            self.entry(group, 17) + keys_before,
            keys - keys_before,
            *coding,
        )
        max_value_bits = 22 if self.has_fields else self.file.header.number_bits
        rules = (
            chunk.size >= 0 and chunk.start + chunk.size <= self.data_bytes,
            1 <= chunk.m <= 256 and chunk.base + chunk.m <= self.n,
            chunk.m - 1 <= 8 * chunk.mark_bytes and chunk.fields_start <= chunk.size,
            chunk.shift + chunk.low_bits < 8 * self.word_bytes,
            not (chunk.bitmap and chunk.low_bits),
            chunk.value_bits <= max_value_bits,
        )
        require(all(rules), f"the row of chunk {c} is impossible")
        return chunk

    def words(self, chunk: Chunk) -> list[int]:
        marks = set_bits(self.chunks.integer(chunk.start, chunk.mark_bytes))
        require(len(marks) == chunk.m - 1, "a chunk has the wrong number of marks")
        words = [chunk.first]
        for i, mark in enumerate(marks, start=1):
            high = mark if chunk.bitmap else mark - (i - 1)
            low = self.chunks.bits(chunk.value_at(i) - chunk.low_bits, chunk.low_bits)
            words.append(chunk.first + (((high << chunk.low_bits) + low) << chunk.shift))
        require(all(a < b for a, b in pairwise(words)), "the keys of a chunk do not ascend")
        require(words[-1] <= self.full, "a key is wider than a word")
        require(words[-1] + self.least < 2 ** (8 * self.key_width), "a key is too wide")
        return words

    def decode_chunk(self, chunk: Chunk) -> list[Record]:
        records, start = [], chunk.fields_start
        for i, word in enumerate(self.words(chunk)):
            key = (word + self.least).to_bytes(self.key_width, "big")
            value = self.chunks.bits(chunk.value_at(i), chunk.value_bits)
            if not self.has_fields:
                records.append(from_cell(self.file, key, value, chunk.base + i))
                continue
            if chunk.value_bits == 0:
                end = start + (chunk.size - chunk.fields_start) // chunk.m
            else:
                end = chunk.fields_start + value // 2
            require(start <= end <= chunk.size, "a field is out of range")
            in_line = self.chunks.read(chunk.start + start, end - start)
            records.append(from_field(self.file, key, in_line, value % 2 == 1, chunk.base + i))
            start = end
        require(start == chunk.size, "a chunk has bytes left over")
        return records

    def search(self, start: int, target: int) -> int:
        return sum(self.word(start, i) <= target for i in range(1, 16))

    def floor(self, key: bytes) -> Record | None:
        x = int.from_bytes(key, "big")
        if self.n == 0 or x < self.least:
            return None
        y, j = min(x - self.least, self.full), 0
        for level in self.levels:
            node = level.start + 16 * j * self.word_bytes
            j = min(16 * j + self.search(node, y), level.children - 1)
        chunk = self.chunk(min(16 * j + self.search(self.group_at(j), y), self.chunk_count - 1))
        require(chunk.first <= y, "the directory leads past the key")
        records = self.decode(chunk)
        return records[bisect_right(records, key, key=lambda record: record.key) - 1]

    def lookup(self, key: bytes) -> Record | None:
        record = self.floor(key)
        return record if record and record.key == key else None

    def select(self, rank: int) -> Record | None:
        if not 0 <= rank < self.n:
            return None
        group = bisect_right(range(self.groups), rank, key=lambda g: self.entry(g, 17)) - 1
        require(group >= 0, "the first group's rank is not 0")
        for c in range(16 * group, min(16 * group + 16, self.chunk_count)):
            chunk = self.chunk(c)
            if rank < chunk.base + chunk.m:
                return self.decode(chunk)[rank - chunk.base]
        raise Damaged(f"no chunk has the rank {rank}")

    def records(self) -> Iterator[Record]:
        start, base, last_key = 0, 0, b""
        for c in range(self.chunk_count):
            chunk = self.chunk(c)
            require(c > 0 or chunk.first == 0, "the first key is not the least")
            require((chunk.start, chunk.base) == (start, base), f"chunk {c} is out of place")
            records = self.decode(chunk)
            require(last_key < records[0].key, f"chunk {c} is out of order")
            yield from records
            start, base, last_key = start + chunk.size, base + chunk.m, records[-1].key
        require((start, base) == (self.data_bytes, self.n), "the chunks do not add up")

    def verify(self) -> None:
        for start, stride, children in self.levels:
            for i in range(ceil_div(children, 16) * 16):
                word = self.word(self.group_at(i * stride), 0) if i < children else self.full
                require(self.word(start, i) == word, "a word of the levels is wrong")
        for c in range(self.chunk_count, 16 * self.groups):
            word = self.word(self.group_at(c // 16), c % 16)
            require(word == self.full, "a slot past the last chunk has a key")
