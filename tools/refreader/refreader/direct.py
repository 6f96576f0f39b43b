"""direct.md: a table whose keys lie in hash order, each in or just after its home bucket."""

from collections.abc import Iterator
from typing import NamedTuple

from .conventions import Cursor, ceil_div, require
from .hashes import hash_key, recover_key
from .header import Hash, Kind
from .pages import File
from .values import Record, from_cell


class Cell(NamedTuple):
    quotient: int
    tail: bytes
    value: int


class Direct:
    def __init__(self, file: File) -> None:
        self.file, self.header = file, file.header
        header = self.header
        self.homes, self.window, *_ = header.parameters
        require(header.key_width > 0, "the scheme needs keys of a fixed width")
        require(header.hash == Hash.PERMUTATION, "the scheme needs the permutation")
        require(not (header.approximate or header.dense), "the scheme is approximate or dense")
        require(3 <= self.homes < 2**48, "the number of homes is out of range")
        max_window = min(16, (self.homes - 1) // 2 * 2)
        require(self.window in range(2, max_window + 1, 2), "the window is impossible")

        self.w = 8 * min(header.key_width, 8)
        span = ceil_div(max_window << self.w, self.homes)
        self.q = max(2, ceil_div(span.bit_length(), 8))
        self.t = header.key_width - self.w // 8
        self.v = ceil_div(header.number_bits, 8)
        s = self.q + self.t + self.v
        self.cells_in_bucket = min(8, 63 // s) if 7 <= s <= 15 else 8
        self.bucket_bytes = 64 if 7 <= s <= 15 else 1 + 8 * s
        self.buckets = self.homes + self.window - 1
        require(header.keys <= self.buckets * self.cells_in_bucket, "more keys than cells")
        self.cells = file.section(Kind.CELLS, self.buckets * self.bucket_bytes)

    def overflow(self, j: int) -> int:
        return self.cells.integer(j * self.bucket_bytes, 1)

    def bucket(self, j: int) -> Iterator[Cell]:
        data = self.cells.read(j * self.bucket_bytes + 1, self.bucket_bytes - 1)
        cursor = Cursor(data, "a bucket")
        for tag in cursor.packed(self.cells_in_bucket, 16):
            quotient = cursor.integer(self.q - 2) << 16 | tag
            tail = cursor.take(self.t)
            yield Cell(quotient, tail, cursor.integer(self.v) % 2**self.header.number_bits)

    def home(self, h: int) -> int:
        return (h * self.homes) >> self.w

    def lookup(self, key: bytes) -> Record | None:
        order, _ = hash_key(self.header.hash, self.header.seed, key)
        h = order >> (64 - self.w)
        home, quotient = self.home(h), h % 256**self.q
        for j in range(home, home + self.window, 2):
            for cell in (*self.bucket(j), *self.bucket(j + 1)):
                if (cell.quotient, cell.tail) == (quotient, key[8:]):
                    return from_cell(self.file, key, cell.value, None)
            if not self.overflow(j) >> (quotient % 8) & 1:
                break
        return None

    def records(self) -> Iterator[Record]:
        for j in range(self.buckets):
            limit = ceil_div((j + 1) << self.w, self.homes)
            for cell in self.bucket(j):
                if distance := (limit - cell.quotient) % 256**self.q:
                    h = limit - distance
                    require(0 <= h < 2**self.w, f"a hash in bucket {j} is out of range")
                    require(self.home(h) > j - self.window, f"bucket {j} is far from a key's home")
                    key = recover_key(self.header.hash, self.header.seed, h, self.w, cell.tail)
                    yield from_cell(self.file, key, cell.value, None)

    def verify(self) -> None:
        """The chapter adds no rule to those of every file."""
