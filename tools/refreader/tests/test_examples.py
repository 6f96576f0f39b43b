"""The specification's test vectors and worked examples, and the command line."""

import re
import subprocess
import sys
from pathlib import Path
from zlib import crc32

import pytest

from builds import SPEC, Case, Model
from refreader import Damaged, Index, Unsupported
from refreader.hashes import hash_key, recover_key, scramble
from refreader.header import Hash, Kind
from refreader.manifest import hashed_shard
from refreader.ordered import Ordered
from refreader.pages import File
from refreader.tokens import Dictionary

HASHES = {
    "identity": Hash.IDENTITY,
    "permutation": Hash.PERMUTATION,
    "xxh3": Hash.XXH3_64,
    "xxh3-wide": Hash.XXH3_128,
}
FRUIT: Model = {b"apple": [b"red"], b"fig": [b"purple"], b"lime": [b"green"]}


def test_every_hash_agrees_with_the_vectors() -> None:
    lines = (SPEC / "vectors.tsv").read_text().splitlines()
    vectors = [line.split("\t") for line in lines if not line.startswith("#")]
    assert {vector[0] for vector in vectors} == {*HASHES, "crc32", "scramble"}
    for name, seed, data, order, extra in vectors:
        key, expected = bytes.fromhex(data), (int(order, 16), int(extra, 16))
        if name == "crc32":
            assert crc32(key) == expected[0]
        elif name == "scramble":
            assert scramble(int(data, 16)) == expected[0]
        else:
            assert hash_key(HASHES[name], int(seed, 16), key) == expected
        if name in ("identity", "permutation"):
            w = 8 * len(key[:8])
            h = expected[0] >> (64 - w)
            assert recover_key(HASHES[name], int(seed, 16), h, w, key[8:]) == key


def small_file() -> bytes:
    """The file that FORMAT.md lists byte by byte."""
    listing = (SPEC / "FORMAT.md").read_text().split("offset  bytes\n")[1].split("```")[0]
    data = b""
    for offset, row, times in re.findall(
        r"(?m)^ *(\d+) ((?: \w\w\b)+)(?: \((\d+) times)?", listing
    ):
        assert int(offset) == len(data)
        data += bytes.fromhex(row) * int(times or 1)
    return data


def test_the_small_file_is_what_idxtool_writes(tmp_path: Path) -> None:
    assert small_file() == Case("bytes", "bytes", 3).build(FRUIT, tmp_path / "fruit.opi")


def test_the_small_file_holds_its_fruit() -> None:
    index = Index(small_file())
    index.verify()
    assert {record.key: record.values for record in index.records()} == FRUIT
    assert hash_key(Hash.XXH3_64, 0, b"fig") == (0x8B33188C7F225ACB, 0)
    with pytest.raises(Unsupported):
        index.floor(b"fig")


def test_the_ordered_example_is_what_idxtool_writes(tmp_path: Path) -> None:
    pairs = {1000: 5, 1008: 0, 1100: 7, 1400: 2}
    model: Model = {key.to_bytes(2, "big"): [value] for key, value in pairs.items()}
    file = File(Case("u16", "uint", 4, "--ordered").build(model, tmp_path / "example.opi"))
    assert file.header.parameters == (1, 8, 1000, 0)
    assert file.section(Kind.CHUNKS).read(0, 5) == bytes.fromhex("05 01 15 e4 49")
    assert Ordered(file).entry(0, 0) == 0x0610100800800005
    assert {record.key: record.values for record in Ordered(file).records()} == model


def test_the_example_of_tokens_decodes() -> None:
    dictionary = Dictionary(bytes.fromhex("02 0400 03746865 0120 05746f6b656e 5173"))
    assert dictionary.decode(bytes.fromhex("00 01 03 01 02 21")) == b"the tokens!"
    assert dictionary.decode(bytes.fromhex("ff 68 69")) == b"hi"
    for invalid in "00 03 02", "00 02":
        with pytest.raises(Damaged):
            dictionary.decode(bytes.fromhex(invalid))


def test_the_examples_of_routing_reach_their_shards() -> None:
    keys = (1).to_bytes(8, "big"), b"\xff" * 4, b"key"
    assert [hashed_shard(key, seed=5, shards=1000) for key in keys] == [81, 461, 732]


def test_the_command_line_prints_records_and_reports_by_status(tmp_path: Path) -> None:
    def run(*arguments: str | Path) -> tuple[int, bytes]:
        command = [sys.executable, "-m", "refreader", *arguments]
        done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
        return done.returncode, done.stdout

    fruit, cut, numbers = tmp_path / "fruit.opi", tmp_path / "cut.opi", tmp_path / "numbers.opi"
    fruit.write_bytes(small_file())
    cut.write_bytes(small_file()[:-1])
    Case("u16", "uint", 1).build({b"\x01\x00": [7]}, numbers)
    assert run("dump", fruit) == (0, b"apple\tred\nfig\tpurple\nlime\tgreen\n")
    assert run("get", fruit, "fig") == (0, b"fig\tpurple\n")
    assert run("get", numbers, "256") == (0, b"256\t7\n")
    assert run("verify", fruit) == (0, b"")
    assert run("get", fruit, "plum") == (1, b"")
    assert run("get", numbers, "65536") == (2, b"")
    assert run("verify", cut) == (3, b"")
    Case("i32", "vector", 1).build({b"\x7f\xff\xff\xfe": [(0.5, -1.0)]}, numbers)
    assert run("get", numbers, "-2") == (0, b"-2\t[0.5, -1.0]\n")
