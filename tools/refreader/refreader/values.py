"""FORMAT.md, "Keys", "Values" and "Metadata": from what a layout stores to a record."""

import struct
from itertools import pairwise
from typing import NamedTuple

from . import compression
from .conventions import Cursor, little, require, utf8
from .header import KeyType, Kind, ValueType
from .pages import File

# A key in a set has the one value `None`. A vector is a tuple.
Value = bytes | str | int | float | tuple[float, ...] | None


class Record(NamedTuple):
    key: bytes
    # Empty only for a stored key that starts a gap between ranges.
    values: list[Value]
    # `records` and the direct scheme have no ids. Where keys are in order this is the rank.
    id: int | None
    # The offset and length in `large`, if the field is there.
    reference: tuple[int, int] | None = None


def check_key(file: File, key: bytes) -> None:
    """For the layouts that store a key's length."""
    require(file.header.key_width in (0, len(key)), "a key has the wrong length")
    require(len(key) <= 65_535, "a key is too long")
    if file.header.key_type == KeyType.TEXT:
        utf8(key, "a key")


def from_cell(file: File, key: bytes, number: int, id: int | None) -> Record:
    return Record(key, values_of_number(file, number), id)


def from_field(file: File, key: bytes, in_line: bytes, large: bool, id: int | None) -> Record:
    field, reference = in_line, None
    if large:
        require(len(in_line) == 16, "a reference is not 16 bytes long")
        reference = little(in_line[:8]), little(in_line[8:])
        field = file.section(Kind.LARGE).read(*reference)
    if file.header.pooled:
        values = values_of_number(file, read_number(field, file.header.number_bits))
    elif large:
        values = values_of_contents(file, compression.decode_large(file, field))
    elif file.header.ranges and not field:
        values = []
    else:
        values = values_of_contents(file, compression.decode(file, Kind.VALUE_TOKENS, field))
    return Record(key, values, id, reference)


def values_of_number(file: File, number: int) -> list[Value]:
    if not file.header.pooled:
        return [number_value(file.header.value_type, number)]
    if file.header.ranges and number == 0:
        return []
    return values_of_contents(file, compression.pooled_field(file, number))


def values_of_contents(file: File, contents: bytes) -> list[Value]:
    if file.header.ranges and file.header.value_type != ValueType.NONE:
        require(contents.endswith(b"\x01"), "the field of a piece does not end in 1")
        contents = contents[:-1]
    items = split_list(contents) if file.header.repeated else [contents]
    require(len(items) > 0, "a list of values is empty")
    return [item_value(file, item) for item in items]


def item_value(file: File, item: bytes) -> Value:
    header = file.header
    match header.value_type:
        case ValueType.NONE:
            return None
        case ValueType.BYTES:
            return item
        case ValueType.TEXT:
            return utf8(item, "a value")
        case ValueType.VECTOR:
            require(len(item) == 4 * header.vector_length, "a vector has the wrong length")
            return struct.unpack(f"<{header.vector_length}f", item)
        case _:
            return number_value(header.value_type, read_number(item, header.value_bits))


def read_number(item: bytes, bits: int) -> int:
    require(len(item) <= 8, "a number has more than 8 bytes")
    require(little(item).bit_length() <= bits, "a number is too wide")
    return little(item)


def number_value(value_type: ValueType, number: int) -> Value:
    match value_type:
        case ValueType.NONE:
            return None
        case ValueType.INT:
            return number // 2 if number % 2 == 0 else -(number + 1) // 2
        case ValueType.F32:
            return float(struct.unpack("<f", number.to_bytes(4, "little"))[0])
        case ValueType.F64:
            return float(struct.unpack("<d", number.to_bytes(8, "little"))[0])
        case _:
            return number


def split_list(data: bytes) -> list[bytes]:
    cursor, items = Cursor(data, "a list"), []
    while cursor.left:
        items.append(cursor.take(cursor.leb128()))
    return items


def read_metadata(file: File) -> dict[str, str]:
    if not file.header.has(Kind.METADATA):
        return {}
    items = split_list(file.section(Kind.METADATA).whole())
    require(len(items) % 2 == 0, "a name in the metadata has no value")
    require(all(a < b for a, b in pairwise(items[0::2])), "the names in the metadata do not rise")
    texts = [utf8(item, "the metadata") for item in items]
    return dict(zip(texts[0::2], texts[1::2], strict=True))
