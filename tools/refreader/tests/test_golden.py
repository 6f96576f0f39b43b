"""The files of spec/golden, read as its manifest says."""

import struct

import pytest

from builds import SPEC, Model
from refreader import Index, Piece, Refusal, Value
from refreader.header import Layout, ValueType

GOLDEN = SPEC / "golden"


def rows(name: str) -> list[list[str]]:
    lines = (GOLDEN / name).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")]


MANIFEST = rows("manifest.tsv")
VALID = [name for name, stage, *_ in MANIFEST if stage == "-"]
INVALID = [(name, stage, kind) for name, stage, kind, _ in MANIFEST if stage != "-"]


def parse_bytes(text: str) -> bytes:
    digits, _, times = text.partition("*")
    return b"" if text == "-" else bytes.fromhex(digits) * int(times or 1)


def parse_value(text: str, value_type: ValueType) -> Value:
    match value_type:
        case ValueType.NONE:
            return None
        case ValueType.BYTES:
            return parse_bytes(text)
        case ValueType.TEXT:
            return parse_bytes(text).decode()
        case ValueType.F32 | ValueType.F64:
            code = "<f" if value_type == ValueType.F32 else "<d"
            return float(*struct.unpack(code, parse_bytes(text)))
        case ValueType.VECTOR:
            return tuple(x for (x,) in struct.iter_unpack("<f", parse_bytes(text)))
        case _:
            return int(text)


def assert_same(found: Model, expected: Model) -> None:
    """Compares as text, in which a NaN equals itself and the two zeros differ."""
    assert repr(sorted(found.items())) == repr(sorted(expected.items()))


def test_the_manifest_lists_every_file() -> None:
    files = {path.relative_to(GOLDEN).as_posix() for path in GOLDEN.glob("*/*.opi")}
    assert files == {row[0] for row in MANIFEST}
    assert VALID
    assert INVALID


@pytest.mark.parametrize("name", VALID)
def test_a_valid_file_has_its_contents(name: str) -> None:
    index = Index((GOLDEN / name).read_bytes())
    index.verify()
    header = index.header
    model: Model = {}
    metadata, pieces = {}, []
    for row in rows(name.replace("valid/", "contents/").replace(".opi", ".tsv")):
        match row:
            case ["record", key, text]:
                value = parse_value(text, header.value_type)
                model.setdefault(parse_bytes(key), []).append(value)
            case ["piece", start, end, text]:
                value = parse_value(text, header.value_type)
                pieces.append(Piece(parse_bytes(start), parse_bytes(end), value))
                model |= {parse_bytes(start): [value], parse_bytes(end): [value]}
            case ["absent", key]:
                assert index.lookup(parse_bytes(key)) is None
            case ["metadata", note, text]:
                metadata[note] = text
            case ["fingerprint_bits", bits]:
                assert (header.approximate, header.fingerprint_bits) == (True, int(bits))
            case ["layout", "ordered"]:
                assert header.layout in (Layout.ORDERED, Layout.STRINGS)
            case _:
                field, spelling = row
                assert getattr(header, field).name.lower() == spelling
    assert index.metadata() == metadata
    assert_same({record.key: record.values for record in map(index.lookup, model) if record}, model)
    if header.ranges:
        assert repr(list(index.pieces())) == repr(pieces)
    elif not header.approximate:
        assert_same({record.key: record.values for record in index.records()}, model)


@pytest.mark.parametrize(("name", "stage", "kind"), INVALID)
def test_an_invalid_file_is_refused_with_its_kind(name: str, stage: str, kind: str) -> None:
    data = (GOLDEN / name).read_bytes()
    refusing = (lambda: Index(data)) if stage == "open" else Index(data).verify
    with pytest.raises(Refusal) as refusal:
        refusing()
    assert type(refusal.value).__name__ == kind
