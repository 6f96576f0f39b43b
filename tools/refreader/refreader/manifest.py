"""collections.md, "The manifest" and "A key's shard"."""

import struct
from bisect import bisect_right
from typing import NamedTuple
from zlib import crc32

from xxhash import xxh3_64_intdigest

from .conventions import Cursor, NewerVersion, NotAnIndex, Truncated, require
from .hashes import scramble
from .header import KEY_WIDTHS, KeyType, Scheme, ValueType, known

MAGIC = b"\x89OPM\r\n\x1a\n"
ORDERED, REPEATED, APPROXIMATE, COMPRESSED = 1, 2, 4, 8
FRAME_BYTES, HEADER_BYTES = 18, 68
ENTRY = struct.Struct("<QQQIIB")


class Entry(NamedTuple):
    """`name` is made of the file's role and its tag."""

    name: str
    file_bytes: int
    keys: int
    file_id: int
    header_checksum: int
    value_bits: int


class Layer(NamedTuple):
    removed: Entry | None
    records: Entry | None


class Manifest:
    def __init__(self, data: bytes) -> None:
        check_frame(data)
        require(len(data) >= HEADER_BYTES, "the manifest is too short for its header")
        cursor = Cursor(data[FRAME_BYTES:], "the manifest")
        flags = cursor.integer(2)
        if flags & ~(ORDERED | REPEATED | APPROXIMATE | COMPRESSED):
            raise NewerVersion(f"unknown required flags in {flags:#x}")
        self.ordered = bool(flags & ORDERED)
        self.repeated = bool(flags & REPEATED)
        self.approximate = bool(flags & APPROXIMATE)
        self.key_type = known(KeyType, cursor.integer(1))
        self.key_width = cursor.integer(1)
        self.value_type = known(ValueType, cursor.integer(1))
        self.vector_length = cursor.integer(2)
        self.scheme = known(Scheme, cursor.integer(1))
        self.fingerprint_bits = cursor.integer(1)
        self.filter_bits = cursor.integer(1)
        self.seed = cursor.integer(8)
        self.generation = cursor.integer(8)
        shards, layers = cursor.integer(4), cursor.integer(4)
        self.earlier_versions = cursor.integer(4)
        self.previous_tag = cursor.integer(8)
        self.previous_checksum = cursor.integer(4)
        require(len(data) <= 2**26, "the manifest is too long")
        require(1 <= shards <= 65_536, "the number of shards is out of range")
        require(layers <= (0 if self.approximate else 64), "there are too many layers")
        self.check_fields()

        entries = [read_entry(cursor, f"shard-{n:05}") for n in range(shards)]
        self.shards = [entry for entry in entries if entry]
        require(len(self.shards) == shards, "a shard has no file")
        self.layers = [
            Layer(read_entry(cursor, "removed"), read_entry(cursor, "records"))
            for _ in range(layers)
        ]
        require(all(map(any, self.layers)), "a layer has no file")
        count = shards - 1 if self.ordered else 0
        self.boundaries = [cursor.take(cursor.integer(4)) for _ in range(count)]
        require(self.boundaries == sorted(self.boundaries), "a boundary is below the one before")
        cursor.finish()

    def check_fields(self) -> None:
        require(self.key_width in KEY_WIDTHS[self.key_type], "the key width is not its type's")
        is_vector = self.value_type == ValueType.VECTOR
        require((self.vector_length > 0) == is_vector, "the vector length is not the type's")
        require(self.approximate or self.fingerprint_bits == 0, "exact, but with fingerprints")
        require(self.generation >= 1, "there is no generation 0")
        if self.earlier_versions:
            require(self.previous_tag != 0, "versions are kept, but there is no link to them")
        else:
            require(self.previous_tag == self.previous_checksum == 0, "a link to no version")

    def shard_of(self, key: bytes) -> int:
        if self.ordered:
            return bisect_right(self.boundaries, key)
        return hashed_shard(key, self.seed, len(self.shards))


def check_frame(data: bytes) -> None:
    """Steps 1 to 4."""
    if not data or not MAGIC.startswith(data[:8]):
        raise NotAnIndex("the manifest does not start with the magic")
    if len(data) < FRAME_BYTES:
        raise Truncated("the manifest ends within its first 18 bytes")
    checksum, version, size = struct.unpack_from("<IHI", data, 8)
    if len(data) < size:
        raise Truncated(f"the manifest has {len(data)} of its {size} bytes")
    require(len(data) == size, "the manifest is longer than it says")
    require(crc32(data[12:]) == checksum, "the manifest fails its checksum")
    require(version != 0, "there is no version 0")
    if version > 1:
        raise NewerVersion(f"the manifest has version {version}")


def read_entry(cursor: Cursor, role: str) -> Entry | None:
    tag, *fields = ENTRY.unpack(cursor.take(ENTRY.size))
    if tag == 0:
        require(not any(fields), "an entry without a file is not all 0")
        return None
    entry = Entry(f"{role}-{tag:016x}.opi", *fields)
    require(entry.keys < 2**48 and entry.value_bits <= 64, f"{entry.name} has an impossible entry")
    return entry


def hashed_shard(key: bytes, seed: int, shards: int) -> int:
    word = int.from_bytes(key, "big") if len(key) in (4, 8) else xxh3_64_intdigest(key, seed)
    salt = scramble(scramble(seed ^ 0x736861726473) ^ shards)
    return (scramble(word ^ salt) * shards) >> 64
