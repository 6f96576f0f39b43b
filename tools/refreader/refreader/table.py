"""table.md: the default scheme, in its displaced form and its dense form."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from .conventions import ceil_div, little, require, set_bits, split_bits
from .hashes import MULTIPLIER, hash_key, hash_tail, permute, recover_key, scramble
from .header import Hash, Kind
from .pages import File
from .values import Record, from_cell


class DisplacedPart(NamedTuple):
    number: int
    multiplier: int
    first_id: int
    first_cell: int
    slots: int
    keys: int


class DensePart(NamedTuple):
    number: int
    first: int
    keys: int


class Table:
    """What both forms share."""

    def __init__(self, file: File, max_keys_in_part: int) -> None:
        self.file, self.header = file, file.header
        self.n, self.v = self.header.keys, self.header.number_bits
        self.w = 8 * min(self.header.key_width or 8, 8)
        self.p = self.header.parameters[0]
        require(self.p <= 48, "there are too many parts")
        self.part_count = 1 << self.p
        require(self.n <= self.part_count * max_keys_in_part, "more keys than the parts can hold")
        if self.header.key_width:
            require(self.header.hash in (Hash.IDENTITY, Hash.PERMUTATION), "the wrong hash")
        else:
            require(self.header.hash == Hash.XXH3_128, "the wrong hash")
            require(self.header.approximate, "an exact table has keys of no fixed width")

    def hash(self, key: bytes) -> tuple[int, int]:
        return hash_key(self.header.hash, self.header.seed, key)

    def key(self, h: int, tail: bytes) -> bytes:
        return recover_key(self.header.hash, self.header.seed, h, self.w, tail)


class Displaced(Table):
    def __init__(self, file: File) -> None:
        _, self.k, self.buckets, self.spare = file.header.parameters
        super().__init__(file, max_keys_in_part=65_535 - self.spare)
        require(self.k <= 15 and self.p + self.k < self.w, "a home has too many bits")
        require(self.k == 0 or not self.header.approximate, "an approximate table has homes")
        require(1 <= self.buckets <= 32_768, "the number of buckets is out of range")
        require(1 <= self.spare <= 65_535, "the number of spare slots is out of range")
        self.q = self.w - self.p - self.k
        if self.header.approximate:
            self.tag_bits, self.tail_bytes = self.header.fingerprint_bits, 0
        else:
            self.tag_bits, self.tail_bytes = self.q, max(self.header.key_width - 8, 0)
        self.c = self.tag_bits + 8 * self.tail_bytes + self.v
        self.entries = file.section(Kind.PARTS, 32 * self.part_count)
        self.stride = self.buckets + 2 * self.spare
        self.pilots = file.section(Kind.PILOTS, self.part_count * self.stride)
        self.cell_count = self.n + self.part_count * self.spare
        self.cells = file.section(Kind.CELLS, ceil_div(self.cell_count * self.c, 8) + 8)

    def part(self, i: int) -> DisplacedPart:
        entry = self.entries.read(32 * i, 32)
        multiplier, first_id, first_cell, slots = struct.unpack("<QQQI4x", entry)
        return DisplacedPart(i, multiplier, first_id, first_cell, slots, max(slots - self.spare, 0))

    def parts(self) -> Iterator[DisplacedPart]:
        return map(self.part, range(self.part_count))

    def cell(self, part: DisplacedPart, slot: int) -> list[int]:
        """The slot's tag, tail and value."""
        j = (part.first_cell + slot) % 2**64
        require(self.c == 0 or j < self.cell_count, f"part {part.number} passes the last cell")
        cell = self.cells.bits(j * self.c, self.c)
        return split_bits(cell, self.tag_bits, 8 * self.tail_bytes, self.v)

    def pilot(self, part: DisplacedPart, quotient: int) -> int:
        x = (quotient << 16) >> self.q
        bucket = (x * (x + 21845) ** 2 * (9 * self.buckets // 8)) >> 49
        return self.pilots.integer(part.number * self.stride + bucket, 1)

    def id(self, part: DisplacedPart, slot: int) -> int:
        if slot >= part.keys:
            at = part.number * self.stride + self.buckets + 2 * (slot - part.keys)
            slot = self.pilots.integer(at, 2)
            require(slot < part.keys, f"a remap of part {part.number} is out of range")
        id: int = (part.first_id + slot) % 2**64
        require(id < self.n, f"an id of part {part.number} is out of range")
        return id

    def scatter(self, h: int, multiplier: int) -> int:
        """With the multiplier's inverse, this undoes itself."""
        if self.header.hash != Hash.IDENTITY:
            return h
        low, part = split_bits(h, self.w - self.p, self.p)
        return part << (self.w - self.p) | permute(low, self.w - self.p, multiplier)

    def lookup(self, key: bytes) -> Record | None:
        order, extra = self.hash(key)
        order = self.scatter(order >> (64 - self.w), MULTIPLIER) << (64 - self.w)
        quotient, _, i = split_bits(order >> (64 - self.w), self.q, self.k, self.p)
        part = self.part(i)
        if self.header.approximate and part.keys == 0:
            return None
        pilot = self.pilot(part, quotient)
        require(part.slots > 0, f"part {i} has no slots")
        rest = (order << self.p) % 2**64
        spread = (rest ^ extra) * part.multiplier * (pilot | 63) % 2**64
        slot = (((spread * part.slots) >> 64) + pilot % 64) % part.slots
        tag, tail, value = self.cell(part, slot)
        if self.header.approximate:
            present = tag == (scramble(order) ^ extra) % 2**self.tag_bits
        else:
            present = tag == quotient and tail == little(key[8:])
        return from_cell(self.file, key, value, self.id(part, slot)) if present else None

    def home(self, part: DisplacedPart, slot: int, quotient: int, extra: int) -> int | None:
        """The home that leads to the slot, or `None` if the slot is vacant."""
        pilot, low_bits = self.pilot(part, quotient), 64 - self.k
        factor = part.multiplier * (pilot | 63)
        rest = quotient << (low_bits - self.q)
        low = (rest ^ extra) * factor % (1 << low_bits)
        t = (slot - pilot % 64) % part.slots
        least = (t << self.k) // part.slots
        for top in (least, least + 1):
            spread = (top << low_bits) | low
            if top < 2**self.k and (spread * part.slots) >> 64 == t:
                rest = (spread * pow(factor, -1, 1 << 64) % (1 << 64)) ^ extra
                return rest >> low_bits
        return None

    def check_entry(self, part: DisplacedPart) -> None:
        require(part.multiplier % 2 == 1, f"part {part.number} has an even multiplier")
        fewest = max(self.spare, 2**self.k)
        require(fewest <= part.slots <= 65_535, f"part {part.number} has too few or too many slots")

    def part_records(self, part: DisplacedPart) -> list[Record]:
        # Under any other entry, a slot may have several homes.
        self.check_entry(part)
        found = []
        for slot in range(part.slots):
            quotient, tail_number, value = self.cell(part, slot)
            tail = tail_number.to_bytes(self.tail_bytes, "little")
            _, extra = hash_tail(self.header.seed, tail)
            if (home := self.home(part, slot, quotient, extra)) is not None:
                h = (((part.number << self.k) | home) << self.q) | quotient
                h = self.scatter(h, pow(MULTIPLIER, -1, 1 << 64))
                found.append(from_cell(self.file, self.key(h, tail), value, self.id(part, slot)))
        ids = range(part.first_id, part.first_id + part.keys)
        require(len(found) == len(ids), f"part {part.number} has the wrong number of keys")
        require({record.id for record in found} == set(ids), "two keys have one id")
        return sorted(found, key=lambda record: (self.hash(record.key)[0], record.key))

    def records(self) -> Iterator[Record]:
        for part in self.parts():
            yield from self.part_records(part)

    def verify(self) -> None:
        keys, slots = 0, 0
        for part in self.parts():
            self.check_entry(part)
            require(part.first_id == keys, f"part {part.number} has the wrong first id")
            require(part.first_cell == slots, f"part {part.number} has the wrong first cell")
            keys, slots = keys + part.keys, slots + part.slots
            if self.header.approximate and part.keys > 0:
                for slot in range(part.keys, part.slots):
                    self.id(part, slot)
        require(keys == self.n, "the parts do not hold all the keys")


class Dense(Table):
    MAX_KEYS_IN_PART = 4096

    def __init__(self, file: File) -> None:
        super().__init__(file, self.MAX_KEYS_IN_PART)
        require(not self.header.approximate, "a dense table is approximate")
        require(1 <= self.header.key_width <= 8, "a dense table has wide keys")
        self.z = self.header.parameters[1]
        require(self.z <= 7 and self.p + self.z <= self.w, "a part has too many buckets")
        self.buckets = 1 << self.z
        self.q = self.w - self.p - self.z
        self.c = self.q + self.v
        self.entries = file.section(Kind.PARTS, 8 * (self.part_count + 1))
        bits = self.n * (1 + self.c) + self.part_count * self.buckets
        self.cells = file.section(Kind.CELLS, ceil_div(bits, 8) + 8)

    def first(self, i: int) -> int:
        return self.entries.integer(8 * i, 8)

    def part(self, i: int) -> DensePart:
        first, end = self.first(i), self.first(i + 1)
        require(first <= end <= self.n, f"part {i} is out of range")
        require(end - first <= self.MAX_KEYS_IN_PART, f"part {i} has too many keys")
        return DensePart(i, first, end - first)

    def parts(self) -> Iterator[DensePart]:
        return map(self.part, range(self.part_count))

    def start(self, part: DensePart) -> int:
        return part.first * (1 + self.c) + part.number * self.buckets

    def zeros(self, part: DensePart) -> list[int]:
        """Where in the counts each bucket ends."""
        length = part.keys + self.buckets
        return set_bits(self.cells.bits(self.start(part), length) ^ (2**length - 1))

    def slots(self, part: DensePart, zeros: list[int], bucket: int) -> range:
        require(bucket < len(zeros), f"the counts of part {part.number} end early")
        first = zeros[bucket - 1] - (bucket - 1) if bucket else 0
        end = zeros[bucket] - bucket
        require(end <= part.keys, f"the counts of part {part.number} pass its keys")
        return range(first, end)

    def record(self, part: DensePart, bucket: int, slot: int) -> Record:
        at = self.start(part) + part.keys + self.buckets + slot * self.c
        quotient, value = split_bits(self.cells.bits(at, self.c), self.q, self.v)
        h = (((part.number << self.z) | bucket) << self.q) | quotient
        return from_cell(self.file, self.key(h, b""), value, part.first + slot)

    def lookup(self, key: bytes) -> Record | None:
        order, _ = self.hash(key)
        _, bucket, i = split_bits(order >> (64 - self.w), self.q, self.z, self.p)
        part = self.part(i)
        for slot in self.slots(part, self.zeros(part), bucket):
            if (record := self.record(part, bucket, slot)).key == key:
                return record
        return None

    def records(self) -> Iterator[Record]:
        for part in self.parts():
            zeros = self.zeros(part)
            for bucket in range(self.buckets):
                for slot in self.slots(part, zeros, bucket):
                    yield self.record(part, bucket, slot)

    def verify(self) -> None:
        ends = self.first(0), self.first(self.part_count)
        require(ends == (0, self.n), "the parts do not hold all the keys")
        for part in self.parts():
            last = self.slots(part, self.zeros(part), self.buckets - 1)
            require(last.stop == part.keys, f"the counts of part {part.number} miss some keys")
