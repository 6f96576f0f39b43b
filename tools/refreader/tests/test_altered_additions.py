"""Golden files of the later chapters, altered: both readers must reach one verdict."""

import struct
from collections.abc import Callable
from pathlib import Path
from random import Random

import pytest

from builds import SPEC
from refreader.header import Kind
from test_altered_files import (
    alter,
    assert_same_verdicts,
    idxtool_accepts,
    put_together,
    replaced,
    take_apart,
    we_accept,
)

NAMES = [
    "ordered-bytes-bytes",
    "ordered-text-text-pool-filter",
    "ordered-text-text-tokens",
    "table-direct-u64-uint",
    "table-direct-u16-none",
    "table-u64-text-pool",
    "records-bytes-bytes-lists-tokens-filter",
    "records-u32-vector",
    "ranges-ip-text-pool",
    "ranges-i64-bytes-tokens",
]

Contents = dict[int, bytes]
Change = Callable[[Contents], Contents]


def golden(name: str) -> bytes:
    return (SPEC / "golden" / "valid" / f"{name}.opi").read_bytes()


@pytest.mark.parametrize("name", NAMES)
def test_a_changed_byte_gets_the_same_verdict_as_from_idxtool(name: str, tmp_path: Path) -> None:
    random = Random(name)
    fields, sections = take_apart(golden(name))
    files = [put_together(alter(fields, 28, random), sections) for _ in range(25)]
    for kind, contents in sections:
        for _ in range(25):
            files.append(put_together(fields, replaced(sections, kind, alter(contents, 0, random))))
    assert_same_verdicts(files, tmp_path)


def unused_field(field: bytes) -> Change:
    """Adds a field to the pool, and gives it to no key."""

    def change(old: Contents) -> Contents:
        pool = old[Kind.POOL] + field
        offsets = old[Kind.POOL_OFFSETS] + struct.pack("<I", len(pool))
        return {Kind.POOL_OFFSETS: offsets, Kind.POOL: pool}

    return change


def pool_of(*fields: bytes) -> Change:
    offsets = [len(b"".join(fields[:i])) for i in range(len(fields) + 1)]
    packed = struct.pack(f"<{len(offsets)}I", *offsets)
    return lambda _: {Kind.POOL_OFFSETS: packed, Kind.POOL: b"".join(fields)}


def appended(kind: Kind, data: bytes) -> Change:
    return lambda old: {kind: old.get(kind, b"") + data}


CORNERS: dict[str, tuple[bool, str, Change]] = {
    "unused field": (True, "ranges-ip-text-pool", unused_field(b"x" * 32_768)),
    "unused field too long": (False, "ranges-ip-text-pool", unused_field(b"x" * 32_769)),
    "unused field not text": (True, "ranges-ip-text-pool", unused_field(b"\xff")),
    "bytes after the pool": (True, "table-u64-text-pool", appended(Kind.POOL, b"x")),
    "pool without offsets": (True, "records-bytes-bytes", appended(Kind.POOL, b"x")),
    "long statistics": (False, "table-u64-text-pool", appended(Kind.STATISTICS, b"x")),
    "short statistics": (False, "records-bytes-bytes", appended(Kind.STATISTICS, b"x")),
    "gap with contents": (True, "ranges-ipv4-none", pool_of(b"x", b"\1")),
    "piece of a set without its 1": (True, "ranges-ipv4-none", pool_of(b"", b"x")),
    "piece of a set without contents": (True, "ranges-ipv4-none", pool_of(b"", b"")),
    "bytes after the tails": (True, "ordered-bytes-bytes", appended(Kind.SEPARATORS, b"x")),
    "boundary of no block": (
        True,
        "ordered-bytes-bytes-empty",
        lambda _: {Kind.SEPARATORS: b"\xff" * 16},
    ),
}


@pytest.mark.parametrize("corner", CORNERS)
def test_a_corner_of_the_format_is_read_as_specified(corner: str, tmp_path: Path) -> None:
    valid, name, change = CORNERS[corner]
    fields, sections = take_apart(golden(name))
    contents = dict(sections)
    data = put_together(fields, list((contents | change(contents)).items()))
    assert (we_accept(data), *idxtool_accepts([data], tmp_path)) == (valid, valid)
