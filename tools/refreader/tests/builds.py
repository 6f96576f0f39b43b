"""Seeded inputs for every layout, idxtool to build them, and a check of what it built."""

import os
import subprocess
from bisect import bisect_left
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path
from random import Random
from uuid import UUID

from refreader import Index, Value
from refreader.header import Layout, Scheme

ROOT = Path(__file__).parents[3]
SPEC = ROOT / "spec"
IDXTOOL = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug" / "idxtool"

WIDTHS = {"u8": 1, "u16": 2, "u32": 4, "u64": 8, "u128": 16, "uuid": 16, "ip": 16, "ipv4": 4}
WIDTHS |= {f"hex{width}": width for width in (3, 9, 20, 32)} | {"i32": 4, "i64": 8}

WORDS = ["index", "https://example.org/", "caf\u00e9 ", "\u6771\u4eac", "the ", "of ", "probe", "/"]
# Bytes of some shape: of many lengths, of one, of few distinct values, and made of words.
SHAPES = "large", "even", "few", "prose", "essays"

REPEATED = "--duplicates all"
SEEDED = "--seed 12345678901234567890"
TYPED = "text", "int", "f32", "f64", "vector"

Model = dict[bytes, list[Value]]


@dataclass
class Case:
    """`values` is a value type, or one of `SHAPES`."""

    key_type: str
    values: str
    count: int
    flags: str = ""
    # Keys to use in place of random ones.
    numbers: range | list[int] | None = field(default=None, repr=False)

    def __str__(self) -> str:
        chosen = "" if self.numbers is None else "chosen"
        return "-".join(f"{self.key_type} {self.values} {self.count} {chosen} {self.flags}".split())

    def key(self, random: Random) -> bytes:
        if self.key_type == "text":
            return prose(random, random.randrange(12)).encode()
        return random.randbytes(WIDTHS.get(self.key_type) or random.choice([0, 3, 9, 17, 40, 300]))

    def value(self, random: Random) -> Value:
        match self.values:
            case "none":
                return None
            case "uint":
                return random.getrandbits(random.choice([0, 5, 13, 64 if self.count < 500 else 20]))
            case "bytes":
                return random.randbytes(random.randrange(30))
            case "text":
                return prose(random, random.randrange(5))
            case "int":
                return random.choice([-(2**63), 2**63 - 1, *range(-3, 4)])
            case "f32":
                return random.randint(-999, 999) / 8
            case "f64":
                return random.uniform(-1e9, 1e9)
            case "vector":
                return tuple(random.randint(-2, 2) / 2 for _ in range(3))
            case "few":
                return random.choice(WORDS[:5]).encode() * 3
            case "prose":
                return prose(random, random.randrange(20)).encode()
            case "essays":
                return prose(random, random.choice([0, 3, 30, 30, 30, 30_000])).encode()
            case "even":
                return random.randbytes(1100)
            case _:
                return random.randbytes(random.choice([0, 9, 200, 300, 30_000, 40_000, 70_000]))

    def model(self) -> Model:
        random = Random(str(self))
        keys = {x.to_bytes(WIDTHS[self.key_type], "big") for x in self.numbers or []}
        while len(keys) < self.count:
            keys.add(self.key(random))
        most = 4 if "--duplicates all" in self.flags else 1
        return {
            k: [self.value(random) for _ in range(random.randint(1, most))] for k in sorted(keys)
        }

    def spell(self, key: bytes) -> bytes:
        """The key as idxtool reads it. A range is given as its two ends, joined."""
        if "--ranges" in self.flags and len(key) > (width := WIDTHS[self.key_type]):
            return self.spell(key[:width]) + b"-" + self.spell(key[width:])
        match self.key_type:
            case "bytes" | "text":
                return key
            case "uuid":
                text = str(UUID(bytes=key))
            case "ip":
                text = str(IPv6Address(key))
            case "ipv4":
                text = str(IPv4Address(key))
            case "i32" | "i64":
                text = str(int.from_bytes(key, "big") - 256 ** len(key) // 2)
            case name if name.startswith("hex"):
                text = key.hex()
            case _:
                text = str(int.from_bytes(key, "big"))
        return text.encode()

    def input(self, model: Model) -> bytes:
        """In the format `cdb-text`."""
        lines = []
        for key, values in model.items():
            for value in values:
                k, v = self.spell(key), spell_value(value)
                lines.append(b"+%d,%d:%s->%s\n" % (len(k), len(v), k, v))
        return b"".join(lines) + b"\n"

    def write(self, model: Model, path: Path) -> None:
        key_type = "hex" if self.key_type.startswith("hex") else self.key_type
        value_type = "bytes" if self.values in SHAPES else self.values
        flags = f"--format cdb-text --key-type {key_type} --value-type {value_type} {self.flags}"
        idxtool("build", "--quiet", "-o", path, *flags.split(), stdin=self.input(model))

    def build(self, model: Model, path: Path) -> bytes:
        self.write(model, path)
        return path.read_bytes()

    def assert_same_ids(self, index: Index, path: Path, keys: list[bytes]) -> None:
        """The input does not settle a table's ids, so they are compared with idxtool's."""
        lines = b"".join(self.spell(key) + b"\n" for key in keys)
        answers = idxtool("get", path, "--id", "--keys", "-", stdin=lines).splitlines()
        ours = [record and record.id for record in map(index.lookup, keys)]
        assert ours == [int(answer.split(b"\t")[1]) for answer in answers]


def asked(case: Case, model: Model) -> list[bytes]:
    """Some keys of the model, their neighbours, the extremes and random keys."""
    random = Random(0)
    present = random.sample(sorted(model), min(len(model), 150))
    near = [key[:-1] + bytes([key[-1] ^ 1]) for key in present if key]
    width = WIDTHS.get(case.key_type, 0)
    return [*present, *near, bytes(width), b"\xff" * width, *(case.key(random) for _ in range(150))]


def read_back(case: Case, directory: Path) -> Index:
    """Builds the case, and compares all that its layout can answer with the model."""
    model, path = case.model(), directory / "index.opi"
    index = Index(case.build(model, path))
    index.verify()
    listed = list(index.records())
    assert sorted((record.key, record.values) for record in listed) == list(model.items())
    keys = asked(case, model)
    for key in keys:
        record = index.lookup(key)
        assert (record and record.values) == model.get(key)
    if index.header.layout != Layout.RECORDS and index.header.scheme != Scheme.DIRECT:
        assert {record.id for record in listed} == set(range(len(model)))
        if case.key_type in WIDTHS:
            case.assert_same_ids(index, path, [key for key in keys if key in model])
    if index.header.layout in (Layout.ORDERED, Layout.STRINGS):
        assert [record.key for record in listed] == list(model)
        for key in keys:
            rank = bisect_left(listed, key, key=lambda record: record.key)
            assert index.rank(key) == rank
            assert index.select(rank) == (listed[rank] if rank < len(model) else None)
            through = rank + (key in model)
            assert index.floor(key) == (listed[through - 1] if through else None)
    return index


def prose(random: Random, words: int) -> str:
    return "".join(random.choices(WORDS, k=words))


def spell_value(value: Value) -> bytes:
    if value is None or isinstance(value, bytes):
        return value or b""
    return str(list(value) if isinstance(value, tuple) else value).encode()


def idxtool(*arguments: str | Path, stdin: bytes = b"") -> bytes:
    done = subprocess.run([IDXTOOL, *arguments], input=stdin, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout
