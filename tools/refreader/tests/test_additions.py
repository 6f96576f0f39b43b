"""Fresh builds with the direct scheme, ordered strings, compression, filters and ranges."""

from pathlib import Path
from random import Random

import pytest

from builds import REPEATED, SEEDED, TYPED, Case, Model, read_back
from refreader import Index, Piece
from refreader.direct import Direct
from refreader.filter import Filter
from refreader.header import Kind, Layout, Scheme
from refreader.pages import File
from refreader.strings import Strings

DIRECT = [
    *(
        Case(key_type, values, 150, f"--scheme direct {SEEDED}")
        for key_type in ("u8", "hex3", "u32", "u64", "hex9", "hex20")
        for values in ("none", "uint")
    ),
    *(Case("u64", "uint", n, "--scheme direct") for n in (0, 1, 2, 1500)),
]
STRINGS = [
    *(Case("bytes", values, n, "--ordered") for values in ("none", "uint") for n in (0, 1, 600)),
    *(Case("text", values, 100, "--ordered") for values in ("bytes", *TYPED)),
    *(Case("hex20", values, 40, f"--ordered {REPEATED}") for values in ("uint", "large")),
]
# Each with the sections that the writer is sure to choose for it.
COMPRESSED: list[tuple[Case, set[Kind]]] = [
    (Case("bytes", "bytes", 0, "--compress"), set()),
    *(
        (Case("text", values, count, f"--compress {flags}"), kinds)
        for flags in ("", "--ordered")
        for values, count, kinds in (
            ("none", 900, {Kind.KEY_TOKENS}),
            ("prose", 300, {Kind.VALUE_TOKENS}),
            ("essays", 30, {Kind.VALUE_TOKENS, Kind.LARGE}),
            ("few", 300, {Kind.POOL}),
        )
    ),
    (Case("u32", "prose", 300, f"--compress --ordered {REPEATED}"), {Kind.VALUE_TOKENS}),
    (Case("u32", "few", 300, "--compress --ordered"), {Kind.POOL}),
    (Case("u32", "few", 300, "--compress"), {Kind.POOL, Kind.CELLS}),
    (Case("u32", "vector", 300, "--compress"), set()),
]


@pytest.mark.parametrize("case", DIRECT, ids=str)
def test_direct_tables_read_back(case: Case, tmp_path: Path) -> None:
    assert read_back(case, tmp_path).header.scheme == Scheme.DIRECT
    if case.count > 1000:
        assert Direct(File((tmp_path / "index.opi").read_bytes())).window > 2


@pytest.mark.parametrize("case", STRINGS, ids=str)
def test_ordered_strings_read_back(case: Case, tmp_path: Path) -> None:
    assert read_back(case, tmp_path).header.layout == Layout.STRINGS


def test_a_tree_of_strings_with_several_levels_reads_back(tmp_path: Path) -> None:
    read_back(Case("text", "even", 300, "--ordered"), tmp_path)
    strings = Strings(File((tmp_path / "index.opi").read_bytes()))
    _, lowest = strings.levels
    assert any(tail.shared for tail in strings.node(lowest, 1).tails)
    assert any(strings.block(b).prefix for b in range(strings.block_count))


def test_the_example_of_strings_is_what_idxtool_writes(tmp_path: Path) -> None:
    model: Model = {b"car": [None], b"card": [None], b"cat": [None]}
    file = File(Case("bytes", "none", 3, "--ordered").build(model, tmp_path / "example.opi"))
    listed = bytes(10) + bytes.fromhex("0f0000 0000 013002 050200") + b"cardt"
    assert file.section(Kind.BLOCKS).whole() == listed


@pytest.mark.parametrize(("case", "kinds"), COMPRESSED, ids=[str(case) for case, _ in COMPRESSED])
def test_compressed_indexes_read_back(case: Case, kinds: set[Kind], tmp_path: Path) -> None:
    header = read_back(case, tmp_path).header
    assert header.compressed
    assert kinds <= set(header.sizes)


@pytest.mark.parametrize("bits", [4, 10, 16])
@pytest.mark.parametrize(
    ("key_type", "flags"), [("text", SEEDED), ("u64", ""), ("u32", "--ordered")]
)
def test_a_filter_passes_every_key_and_few_others(
    key_type: str, flags: str, bits: int, tmp_path: Path
) -> None:
    case, random = Case(key_type, "uint", 200, f"{flags} --filter {bits}"), Random(0)
    model = case.model()
    data = case.build(model, tmp_path / "index.opi")
    Index(data).verify()
    may_hold = Filter(File(data)).may_hold
    assert all(map(may_hold, model))
    assert sum(may_hold(random.randbytes(8)) for _ in range(500)) < 500 / 1.3**bits


@pytest.mark.parametrize("flags", ["", "--compress"])
@pytest.mark.parametrize("values", ["none", "uint", "few", "prose", *TYPED])
def test_ranges_read_back(values: str, flags: str, tmp_path: Path) -> None:
    case, random = Case("u16", values, 60, f"--ranges {flags}"), Random(values)
    # Multiples of 3 leave a gap between any two ranges. The last runs to the greatest key.
    ends = [*sorted(random.sample(range(3, 65_535, 3), 2 * case.count - 1)), 65_535]
    pieces = [
        Piece(start.to_bytes(2, "big"), end.to_bytes(2, "big"), case.value(random))
        for start, end in zip(ends[0::2], ends[1::2], strict=True)
    ]
    model = {piece.start + piece.end: [piece.value] for piece in pieces}
    index = Index(case.build(model, tmp_path / "index.opi"))
    index.verify()
    assert list(index.pieces()) == pieces
    for x in {min(end + step, 65_535) for end in ends for step in (-1, 0, 1)}:
        key = x.to_bytes(2, "big")
        record = index.lookup(key)
        expected = [piece.value for piece in pieces if piece.start <= key <= piece.end]
        assert (record.values if record else []) == expected
