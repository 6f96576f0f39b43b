"""The command line. Its exit statuses are those of idxtool."""

import argparse
import os
import sys
from pathlib import Path

from . import Collection, Index, Refusal, Unsupported, Value
from .header import Header, KeyType
from .manifest import Manifest

STRINGS = KeyType.BYTES, KeyType.TEXT
# What each type of integer adds to a key. Flipping the top bit is adding half of the range.
BIASES = dict.fromkeys((KeyType.U8, KeyType.U16, KeyType.U32, KeyType.U64, KeyType.U128), 0)
BIASES |= {KeyType.I32: 2**31, KeyType.I64: 2**63}


def parse_key(types: Header | Manifest, text: str) -> bytes:
    if types.key_type in STRINGS:
        return os.fsencode(text)
    if types.key_type in BIASES:
        return (int(text) + BIASES[types.key_type]).to_bytes(types.key_width, "big")
    return bytes.fromhex(text)


def show_key(key_type: KeyType, key: bytes) -> bytes:
    if key_type in STRINGS:
        return key
    if key_type in BIASES:
        return b"%d" % (int.from_bytes(key, "big") - BIASES[key_type])
    return key.hex().encode()


def show(key_type: KeyType, keys: list[bytes], values: list[Value]) -> None:
    for value in values:
        columns = [show_key(key_type, key) for key in keys]
        if isinstance(value, bytes):
            columns.append(value)
        elif value is not None:
            columns.append(str(list(value) if isinstance(value, tuple) else value).encode())
        sys.stdout.buffer.write(b"\t".join(columns) + b"\n")


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.path
    source = Collection(path) if path.is_dir() else Index(path.read_bytes())
    types = source.header if isinstance(source, Index) else source.manifest
    if arguments.command == "verify":
        source.verify()
    elif arguments.command == "get":
        if not (found := source.lookup(parse_key(types, arguments.key))):
            return 1
        show(types.key_type, [found.key], found.values)
    elif isinstance(source, Index) and source.header.ranges:
        for piece in source.pieces():
            show(types.key_type, [piece.start, piece.end], [piece.value])
    else:
        for record in source.records():
            show(types.key_type, [record.key], record.values)
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="refreader", description="Read a oneprobe index.")
    commands = parser.add_subparsers(dest="command", required=True)
    get = commands.add_parser("get", help="print one key's records")
    dump = commands.add_parser("dump", help="print every record")
    verify = commands.add_parser("verify", help="check every rule of the format")
    for command in get, dump, verify:
        command.add_argument("path", type=Path, help="an index, or a collection's folder")
    get.add_argument("key", help="as it is, a decimal integer, or for other types hexadecimal")
    arguments = parser.parse_args()
    try:
        return run(arguments)
    except Refusal as refusal:
        print(f"error: {type(refusal).__name__}: {refusal}", file=sys.stderr)
        return 3
    except (OSError, OverflowError, Unsupported, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
