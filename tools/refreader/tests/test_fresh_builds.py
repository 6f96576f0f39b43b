"""Whatever idxtool builds today reads back as its input."""

import struct
from pathlib import Path
from random import Random

import pytest

from builds import REPEATED, SEEDED, TYPED, WIDTHS, Case, Model, asked, idxtool, read_back
from refreader import Index, Unsupported
from refreader.header import Hash, Kind, Layout, Scheme
from refreader.ordered import Ordered
from refreader.pages import File
from refreader.records import Records

PROVEN = [f"--scheme {name}" for name in ("universal", "cuckoo", "fks", "deterministic")]
ENDS = [0, 1, 2**63, 2**64 - 1]

RECORDS = [
    *(Case(key_type, "bytes", 200, SEEDED) for key_type in ["bytes", "text", *WIDTHS]),
    *(Case("text", values, 40, flags) for values in TYPED for flags in ("", REPEATED)),
    *(Case("bytes", values, n) for values in ("none", "uint", "bytes") for n in (0, 1, 3000)),
    Case("bytes", "large", 60),
    *(Case("bytes", values, 60, REPEATED) for values in ("uint", "bytes", "large")),
    Case("u64", "uint", 300, REPEATED),
]
TABLES = [
    *(Case(key_type, values, 200, SEEDED) for key_type in WIDTHS for values in ("none", "uint")),
    *(Case(key_type, "uint", n) for key_type in ("u8", "u32", "u128") for n in (0, 1, 2)),
    Case("u8", "none", 256),
    *(Case("i32", values, 40) for values in ("int", "f32", "f64")),
    Case("u64", "uint", 2000, numbers=range(2000)),
    *(Case(key_type, "uint", 200, scheme) for key_type in ("u8", "hex3") for scheme in PROVEN),
    *(Case("u64", "none", n, scheme) for n in (0, 1, 2) for scheme in PROVEN),
    *(Case("u64", "uint", 700, f"{scheme} {SEEDED}", ENDS) for scheme in PROVEN),
    Case("u64", "uint", 64, "--scheme deterministic", [1 << i for i in range(64)]),
]
ORDERED = [
    *(Case(key_type, "uint", 200, "--ordered") for key_type in WIDTHS if WIDTHS[key_type] <= 16),
    *(Case("u32", values, n, "--ordered") for values in ("none", "bytes") for n in (0, 1, 5000)),
    Case("u64", "uint", 4, "--ordered", ENDS),
    Case("u128", "uint", 600, "--ordered", range(2**100, 2**100 + 600 * 48, 48)),
    Case("u16", "none", 9000, "--ordered", range(1000, 10_000)),
    Case("u32", "large", 60, "--ordered"),
    *(Case("i64", values, 40, "--ordered") for values in TYPED),
    *(Case("u32", values, 60, f"--ordered {REPEATED}") for values in ("uint", "bytes", "large")),
]
APPROXIMATE = [
    Case(key_type, values, 1000, f"--fingerprint {bits} {SEEDED}")
    for key_type in ("bytes", "text", "u16", "u64", "hex20")
    for values, bits in (("none", 6), ("uint", 0), ("uint", 64))
]


@pytest.mark.parametrize("case", RECORDS, ids=str)
def test_records_read_back(case: Case, tmp_path: Path) -> None:
    header = read_back(case, tmp_path).header
    assert header.layout == Layout.RECORDS
    assert any(row.kind == Kind.LARGE for row in header.rows) == (case.values == "large")


def test_each_landmark_is_where_its_block_starts(tmp_path: Path) -> None:
    # Landmarks take 16,384 blocks. At this length the writer makes a block for each record.
    case, random = Case("bytes", "bytes", 20_000), Random(0)
    model: Model = {b"%d" % i: [random.randbytes(300)] for i in range(case.count)}
    file = File(case.build(model, tmp_path / "index.opi"))
    records, section = Records(file), file.section(Kind.LANDMARKS)
    blocks, count = 27 * records.groups, section.size // 8
    assert count == blocks // 1024
    for j, (landmark,) in enumerate(struct.iter_unpack("<Q", section.read(0, section.size))):
        group, b = divmod((2 * j + 1) * blocks // (2 * count), 27)
        assert landmark == records.boundaries(group)[b]
    assert {record.key: record.values for record in records.records()} == model


@pytest.mark.parametrize("case", TABLES, ids=str)
def test_tables_read_back(case: Case, tmp_path: Path) -> None:
    header = read_back(case, tmp_path).header
    assert header.layout == Layout.TABLE
    assert header.scheme == Scheme.DISPLACE or header.scheme.name.lower() in case.flags


@pytest.mark.parametrize("case", ORDERED, ids=str)
def test_ordered_indexes_read_back(case: Case, tmp_path: Path) -> None:
    assert read_back(case, tmp_path).header.layout == Layout.ORDERED


@pytest.mark.parametrize(
    ("case", "dense"),
    [(Case("u64", "uint", 34_000), False), (Case("u16", "uint", 5000), True)],
    ids=str,
)
def test_tables_of_several_parts_read_back(case: Case, dense: bool, tmp_path: Path) -> None:
    header = read_back(case, tmp_path).header
    assert header.dense == dense
    assert header.parameters[0] > 0


@pytest.mark.parametrize("key_type", ["hex3", "u64", "hex20"])
def test_uniform_tables_use_the_identity_hash(key_type: str, tmp_path: Path) -> None:
    case = Case(key_type, "uint", 3000, "--sorted --uniform --count 3000")
    assert read_back(case, tmp_path).header.hash == Hash.IDENTITY


@pytest.mark.parametrize("key_type", ["u32", "u128"])
def test_a_directory_of_several_levels_reads_back(key_type: str, tmp_path: Path) -> None:
    read_back(Case(key_type, "even", 300, "--ordered"), tmp_path)
    assert len(Ordered(File((tmp_path / "index.opi").read_bytes())).levels) == 2


@pytest.mark.parametrize("case", APPROXIMATE, ids=str)
def test_approximate_tables_hold_every_key_and_few_others(case: Case, tmp_path: Path) -> None:
    model, path = case.model(), tmp_path / "index.opi"
    index = Index(case.build(model, path))
    index.verify()
    found = [record for record in map(index.lookup, model) if record]
    assert {record.key: record.values for record in found} == model
    assert {record.id for record in found} == set(range(len(model)))
    absent = [key for key in asked(case, model) if key not in model]
    mistaken = sum(index.lookup(key) is not None for key in absent)
    assert mistaken <= 4 * len(absent) / 2**index.header.fingerprint_bits
    with pytest.raises(Unsupported):
        index.records()


@pytest.mark.parametrize("key_type", ["bytes", "u8"])
@pytest.mark.parametrize(("value_type", "numbers"), [("position", [0, 1]), ("offset", [0, 3])])
def test_positions_and_offsets_are_numbers(
    key_type: str, value_type: str, numbers: list[int], tmp_path: Path
) -> None:
    path = tmp_path / "index.opi"
    idxtool(
        "build", "--key-type", key_type, "--value-type", value_type, "-o", path, stdin=b"17\n4\n"
    )
    records = Index(path.read_bytes()).records()
    assert {record.values[0] for record in records} == set(numbers)


def test_metadata_reads_back(tmp_path: Path) -> None:
    notes = {"source": "caf\u00e9", "empty": "", "long": "x" * 300}
    flags = " ".join(f"--meta {name}={text}" for name, text in notes.items())
    assert read_back(Case("bytes", "bytes", 5, flags), tmp_path).metadata() == notes
