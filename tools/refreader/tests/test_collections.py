"""Collections that idxtool builds and updates, and folders whose files do not belong together."""

import struct
from pathlib import Path
from random import Random
from zlib import crc32

import pytest

from builds import REPEATED, SEEDED, SPEC, Case, Model, asked, idxtool
from refreader import Collection, Damaged, NewerVersion, NotAnIndex, Refusal, Truncated
from refreader.manifest import ENTRY, HEADER_BYTES

CASES = [
    Case("u64", "uint", 200, f"--shards 5 {SEEDED}"),
    Case("u32", "vector", 200, "--shards 3 --ordered"),
    Case("text", "prose", 200, "--shards 4 --compress --filter 8"),
    Case("bytes", "none", 200, "--shards 3 --ordered"),
    Case("hex9", "int", 200, f"--shards 1 {REPEATED}"),
]
SMALL = Case("u32", "uint", 30, "--shards 2 --ordered")


def update(case: Case, model: Model, folder: Path, count: int) -> Model:
    """Adds, replaces and removes `count` keys each. Returns what the collection then holds."""
    random = Random(count)
    old = random.sample(sorted(model), 2 * count)
    # A file of keys has one on each line.
    removed = [key for key in old[:count] if case.key_type != "bytes" or key.isalnum()]
    keys = [*old[count:], *(case.key(random) for _ in range(count))]
    changed: Model = {key: [case.value(random)] for key in keys}
    listing = folder.with_name("removed.txt")
    listing.write_bytes(b"".join(case.spell(key) + b"\n" for key in removed if key))
    flags = "--quiet", "--format", "cdb-text"
    idxtool("update", folder, "-", "--remove", listing, *flags, stdin=case.input(changed))
    return {
        key: values for key, values in (model | changed).items() if not key or key not in removed
    }


def assert_holds(case: Case, model: Model, folder: Path) -> Collection:
    collection = Collection(folder)
    collection.verify()
    assert [(record.key, record.values) for record in collection.records()] == sorted(model.items())
    for key in asked(case, case.model()):
        record = collection.lookup(key)
        assert (record and record.values) == model.get(key)
    return collection


@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_version_of_a_collection_reads_back(case: Case, tmp_path: Path) -> None:
    folder, built = tmp_path / "collection", case.model()
    case.write(built, folder)
    assert f"--shards {len(assert_holds(case, built, folder).manifest.shards)}" in case.flags
    first = update(case, built, folder, 60)
    second = update(case, first, folder, 2)
    assert assert_holds(case, second, folder).manifest.layers
    idxtool("rollback", folder)
    assert_holds(case, first, folder)
    idxtool("compact", folder)
    assert not assert_holds(case, first, folder).manifest.layers


@pytest.mark.parametrize(("name", "version"), [("hashed", 3), ("ordered", 2)])
def test_a_golden_collection_has_its_newest_listing(name: str, version: int) -> None:
    golden = SPEC / "golden" / "collections"
    collection = Collection(golden / name)
    collection.verify()
    present = 0
    for line in (golden / f"{name}-{version}.tsv").read_text(encoding="utf-8").splitlines():
        key, *values = line.split("\t")
        record = collection.lookup(int(key).to_bytes(8) if name == "hashed" else key.encode())
        assert [str(value) for value in (record.values if record else [])] == values
        present += len(values)
    assert len(list(collection.records())) == present > 0


def test_an_approximate_collection_holds_every_key(tmp_path: Path) -> None:
    case, folder = Case("bytes", "uint", 200, "--shards 3 --fingerprint 9"), tmp_path / "collection"
    case.write(model := case.model(), folder)
    collection = Collection(folder)
    collection.verify()
    assert {
        record.key: record.values for record in map(collection.lookup, model) if record
    } == model


@pytest.fixture
def folder(tmp_path: Path) -> Path:
    SMALL.write(SMALL.model(), tmp_path / "collection")
    update(SMALL, SMALL.model(), tmp_path / "collection", 3)
    return tmp_path / "collection"


def changed(manifest: bytes, at: int, field: bytes) -> bytes:
    """With a sound checksum."""
    data = manifest[:at] + field + manifest[at + len(field) :]
    return data[:8] + struct.pack("<I", crc32(data[12:])) + data[12:]


def test_a_bad_manifest_is_refused_with_its_kind(folder: Path) -> None:
    path = folder / "manifest.opm"
    sound = path.read_bytes()
    faults: list[tuple[bytes, type[Refusal], str]] = [
        (b"", NotAnIndex, "magic"),
        (sound[:17], Truncated, "18 bytes"),
        (sound[:-1], Truncated, "of its"),
        (sound + b"\0", Damaged, "longer"),
        (sound[:28] + bytes([sound[28] ^ 1]) + sound[29:], Damaged, "checksum"),
        (changed(sound, 12, b"\2"), NewerVersion, "version 2"),
        (changed(sound, 19, b"\1"), NewerVersion, "flags"),
        (changed(sound, 44, bytes(4)), Damaged, "shards"),
        (changed(sound, HEADER_BYTES, bytes(ENTRY.size)), Damaged, "no file"),
        (changed(sound, 22, b"\6"), Damaged, "value type"),
        (changed(sound, HEADER_BYTES + 4 * ENTRY.size + 4, b"\xff"), Damaged, "another shard"),
    ]
    for data, kind, words in faults:
        path.write_bytes(data)
        with pytest.raises(kind, match=words):
            Collection(folder).verify()


def test_a_swapped_cut_or_missing_shard_is_never_an_absent_key(folder: Path) -> None:
    first, second = (folder / entry.name for entry in Collection(folder).manifest.shards)
    for data in second.read_bytes(), first.read_bytes()[:-1]:
        first.write_bytes(data)
        with pytest.raises(Damaged, match=first.name):
            Collection(folder).lookup(bytes(4))
    first.unlink()
    with pytest.raises(FileNotFoundError):
        Collection(folder).lookup(bytes(4))
