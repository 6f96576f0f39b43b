"""FORMAT.md, "The header": its fields, and steps 1 to 9 of opening a file."""

import struct
from enum import IntEnum
from typing import NamedTuple, TypeVar
from zlib import crc32

from .conventions import NewerVersion, NotAnIndex, Truncated, ceil_div, little, require

MAGIC = b"\x89OPI\r\n\x1a\n"
PAGE = 4096
REPEATED, APPROXIMATE, DENSE, COMPRESSED, RANGES = 1, 2, 4, 8, 16
REQUIRED = 1

Layout = IntEnum("Layout", "RECORDS TABLE ORDERED STRINGS", start=0)
Scheme = IntEnum("Scheme", "DISPLACE UNIVERSAL CUCKOO FKS DETERMINISTIC DIRECT", start=0)
Hash = IntEnum("Hash", "IDENTITY PERMUTATION XXH3_64 XXH3_128 PREFIX", start=0)
KeyType = IntEnum("KeyType", "BYTES U8 U16 U32 U64 U128 HEX UUID IP IPV4 TEXT I32 I64", start=0)
ValueType = IntEnum("ValueType", "NONE BYTES UINT POSITION OFFSET TEXT INT F32 F64 VECTOR", start=0)
Kind = IntEnum(
    "Kind",
    "CHECKSUMS METADATA LARGE DISPLACEMENTS BLOCKS PARTS PILOTS CELLS SCHEME DIRECTORY CHUNKS"
    " LANDMARKS KEY_TOKENS VALUE_TOKENS POOL_OFFSETS POOL FILTER SEPARATORS STATISTICS",
    start=1,
)

# The widths that each key type allows, by its code.
KEY_WIDTHS = ([0], [1], [2], [4], [8], [16], range(1, 33), [16], [16], [4], [0], [4], [8])
STORED_AS_BYTES = ValueType.BYTES, ValueType.TEXT, ValueType.VECTOR

Code = TypeVar("Code", bound=IntEnum)


class Row(NamedTuple):
    """A row of the section table."""

    kind: int
    flags: int
    offset: int
    size: int


class Header:
    def __init__(self, data: bytes) -> None:
        self.size = check_frame(data)
        self.checksum = little(data[8:12])
        self.file_bytes, self.file_id, flags, optional_flags = struct.unpack_from("<QIHH", data, 16)
        if len(data) < self.file_bytes:
            raise Truncated(f"the file has {len(data)} of its {self.file_bytes} bytes")
        require(len(data) == self.file_bytes, "the file is longer than its header says")

        if flags & ~(REPEATED | APPROXIMATE | DENSE | COMPRESSED | RANGES):
            raise NewerVersion(f"unknown required flags in {flags:#x}")
        self.repeated = bool(flags & REPEATED)
        self.approximate = bool(flags & APPROXIMATE)
        self.dense = bool(flags & DENSE)
        self.compressed = bool(flags & COMPRESSED)
        self.ranges = bool(flags & RANGES)
        self.filter_bits: int = optional_flags % 64
        self.layout = known(Layout, data[32])
        self.scheme = known(Scheme, data[33])
        self.hash = known(Hash, data[34])
        self.key_type = known(KeyType, data[35])
        self.key_width = data[36]
        self.value_type = known(ValueType, data[37])
        is_vector = self.value_type == ValueType.VECTOR
        self.value_bits, self.fingerprint_bits = (0, 0) if is_vector else data[38:40]
        self.vector_length = little(data[38:40]) if is_vector else 0
        self.seed: int = struct.unpack_from("<Q", data, 40)[0]
        self.keys: int = struct.unpack_from("<Q", data, 48)[0]
        self.values: int = struct.unpack_from("<Q", data, 56)[0]
        self.parameters: tuple[int, ...] = struct.unpack_from("<4Q", data, 64)
        self.rows = [Row(*row) for row in struct.iter_unpack("<HH4xQQ", data[96 : self.size])]
        for row in self.rows:
            if row.flags & REQUIRED:
                known(Kind, row.kind)
        self.sizes = {row.kind: row.size for row in self.rows}

        self.check_fields()
        self.check_rows()

    def has(self, kind: Kind) -> bool:
        return kind in self.sizes

    @property
    def fields_are_bytes(self) -> bool:
        """Before any pooling."""
        return self.value_type in STORED_AS_BYTES or self.repeated or self.ranges

    @property
    def pooled(self) -> bool:
        return self.has(Kind.POOL_OFFSETS)

    @property
    def pool_count(self) -> int:
        return self.sizes[Kind.POOL_OFFSETS] // 4 - 1 if self.pooled else 0

    # To its layout, a file has bytes for each key, a number of `number_bits` bits, or nothing.

    @property
    def stores_bytes(self) -> bool:
        return self.fields_are_bytes and not self.pooled

    @property
    def stores_nothing(self) -> bool:
        return self.value_type == ValueType.NONE and not self.ranges

    @property
    def number_bits(self) -> int:
        return (self.pool_count - 1).bit_length() if self.pooled else self.value_bits

    @property
    def values_fit(self) -> bool:
        """Only in a compressed file can a value take less than a byte of a list."""
        return self.compressed or self.values <= self.file_bytes

    def check_fields(self) -> None:
        require(self.key_width in KEY_WIDTHS[self.key_type], "the key width is not its type's")
        if self.value_type in (ValueType.NONE, *STORED_AS_BYTES):
            require(self.value_bits == 0, "value bits without numbers")
        require(self.value_bits <= (32 if self.value_type == ValueType.F32 else 64), "wide values")
        require(self.value_type != ValueType.VECTOR or self.vector_length > 0, "empty vectors")
        require(not self.approximate or self.fingerprint_bits <= 64, "too many fingerprint bits")
        require(self.keys <= self.values < 2**48, "the counts of keys and values are impossible")
        if self.repeated:
            require(self.value_type != ValueType.NONE, "a set is repeated")
        else:
            require(self.keys == self.values, "more values than keys, but none is repeated")
        if self.layout == Layout.TABLE:
            require(not self.stores_bytes, "a table has lists or bytes, but no pool")
        else:
            require(self.scheme == Scheme.DISPLACE, "only a table has a scheme")
            require(not (self.approximate or self.dense), "only a table is approximate or dense")
        if self.ranges:
            require(self.layout == Layout.ORDERED, "only the ordered layout has ranges")
            require(not self.repeated, "a file of ranges has lists")

    def check_rows(self) -> None:
        end = self.size
        for row in self.rows:
            require(row.offset % 64 == 0 and row.offset >= end, "a section is out of place")
            end = row.offset + row.size
        kinds = [row.kind for row in self.rows]
        require(len(set(kinds)) == len(kinds), "a kind of section stands twice")
        require(kinds[-1:] == [Kind.CHECKSUMS], "the last section is not the checksums")
        require(end == self.file_bytes, "the checksums do not end where the file does")
        last = self.rows[-1]
        require(last.size == 4 * ceil_div(last.offset, PAGE), "not one checksum for each page")


def check_frame(data: bytes) -> int:
    """Steps 1 to 6. Returns the length of the header."""
    if not data or not MAGIC.startswith(data[:8]):
        raise NotAnIndex("the file does not start with the magic")
    if len(data) < 16:
        raise Truncated("the file ends within its first 16 bytes")
    checksum, version, size = struct.unpack_from("<IHH", data, 8)
    require(16 <= size <= PAGE, "the header's length is out of range")
    if len(data) < size:
        raise Truncated("the file ends within its header")
    require(crc32(data[12:size]) == checksum, "the header fails its checksum")
    require(version != 0, "there is no version 0")
    if version > 1:
        raise NewerVersion(f"the file has version {version}")
    require(size >= 96 and (size - 96) % 24 == 0, "the header's length fits no section table")
    return int(size)


def known(codes: type[Code], code: int) -> Code:
    try:
        return codes(code)
    except ValueError:
        raise NewerVersion(f"{code} is an unknown {codes.__name__} code") from None
