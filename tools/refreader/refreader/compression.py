"""compression.md: coded keys, coded fields and pooled fields."""

from functools import lru_cache

from .conventions import Cursor, require
from .header import Kind, Layout
from .pages import File
from .tokens import Dictionary

MAX_PIECE_BYTES = 262_144
MAX_POOLED_BYTES = 32_768


def check_sections(file: File) -> None:
    """The rules for opening."""
    header = file.header
    if header.has(Kind.KEY_TOKENS):
        require(header.compressed, "key tokens in a file that is not compressed")
        require(header.layout in (Layout.RECORDS, Layout.STRINGS), "the layout codes no keys")
    if header.has(Kind.VALUE_TOKENS):
        require(header.compressed, "value tokens in a file that is not compressed")
        require(header.fields_are_bytes and not header.pooled, "value tokens without fields")
    if header.pooled:
        require(header.compressed or header.ranges, "a pool in a file that is not compressed")
        require(not header.approximate, "a pool in an approximate file")
        require(header.has(Kind.POOL), "pool offsets without a pool")
        require(header.fields_are_bytes, "a pool of fields that are not bytes")
        size = file.section(Kind.POOL_OFFSETS).size
        require(size >= 8 and size % 4 == 0, "the pool offsets have an impossible length")


@lru_cache(maxsize=8)
def dictionary(file: File, kind: Kind) -> Dictionary:
    return Dictionary(file.section(kind).whole())


def decode(file: File, kind: Kind, stored: bytes) -> bytes:
    """The text of a string that is coded if the file has the dictionary `kind`."""
    return dictionary(file, kind).decode(stored) if file.header.has(kind) else stored


def decode_large(file: File, stored: bytes) -> bytes:
    """The contents of a field in `large`."""
    if not file.header.has(Kind.VALUE_TOKENS):
        return stored
    cursor, pieces = Cursor(stored, "a large field"), []
    while cursor.left:
        start = cursor.at
        codes = cursor.take(cursor.leb128())
        require(cursor.at - start <= MAX_PIECE_BYTES, "a piece of a large field is too long")
        pieces.append(decode(file, Kind.VALUE_TOKENS, codes))
    return b"".join(pieces)


def pooled_field(file: File, number: int) -> bytes:
    require(number < file.header.pool_count, "the pool has no field of this number")
    offsets = file.section(Kind.POOL_OFFSETS)
    start, end = offsets.integer(4 * number, 4), offsets.integer(4 * number + 4, 4)
    require(end - start <= MAX_POOLED_BYTES, "a field of the pool is too long")
    return file.section(Kind.POOL).read(start, end - start)


def verify(file: File) -> None:
    for number in range(file.header.pool_count):
        pooled_field(file, number)
    for kind in filter(file.header.has, (Kind.KEY_TOKENS, Kind.VALUE_TOKENS)):
        dictionary(file, kind)
    if file.header.has(Kind.STATISTICS):
        file.section(Kind.STATISTICS, 24)
