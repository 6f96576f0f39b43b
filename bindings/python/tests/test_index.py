"""An open index, beside a dict."""

import multiprocessing
import operator
import pickle
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path
from typing import Any
from uuid import UUID

import oneprobe
import pytest

WORDS = {b"key%d" % n: b"value%d" % n for n in range(3000)} | {b"": b"", b"\0\xff": bytes(100_000)}


@pytest.mark.parametrize("mmap", [True, False])
@pytest.mark.parametrize(
    ("model", "key_type", "absent"),
    [
        (WORDS, None, b"absent"),
        ({}, None, 7),
        ({n * n: n for n in range(3000)} | {2**64 - 1: 2**64 - 1}, None, 2),
        ({0: b"a", 255: b"b"}, "u8", 256),
        ({0: 1, 2**32 - 1: 0}, "u32", -1),
        ({2**128 - 1: 1, 2**64: 2}, "u128", 2**128),
        ({UUID(int=n << 100): n for n in range(9)}, None, UUID(int=1)),
        ({IPv4Address("192.0.2.1"): 1, IPv6Address("2001:db8::1"): 2}, None, IPv6Address("::1")),
        ({IPv4Address("192.0.2.1"): 1}, "ipv4", IPv6Address("::c000:201")),
        ({bytes([n] * 20): n for n in range(9)}, "hex", b"\xff" * 20),
    ],
)
def test_index_acts_as_the_dict_that_it_was_built_from(
    path: Path, model: dict[Any, Any], key_type: Any, absent: Any, mmap: bool
) -> None:
    oneprobe.build(path, model, key_type=key_type)
    with oneprobe.open(path, mmap=mmap) as index:
        index.verify()
        assert isinstance(index, Mapping)
        assert (len(index), bool(index)) == (len(model), bool(model))
        assert index == model
        assert {key: index[key] for key in index} == model
        assert sorted(index.values()) == sorted(model.values())
        assert all(key in index for key in model)
        assert index.get_many([absent, *model]) == [None, *model.values()]
        assert absent not in index
        assert (index.get(absent), index.get(absent, 5)) == (None, 5)
        with pytest.raises(KeyError) as raised:
            index[absent]
        assert raised.value.args == (absent,)


@pytest.mark.parametrize(
    ("key_type", "spellings"),
    [
        ("bytes", ["é", b"\xc3\xa9", bytearray(b"\xc3\xa9"), memoryview(b"\xc3-\xa9")[::2]]),
        ("hex", ["00ff", "00FF", b"\0\xff"]),
        ("uuid", [UUID(int=1), "00000000-0000-0000-0000-000000000001"]),
        ("ip", [IPv4Address("192.0.2.1"), "192.0.2.1", "::ffff:192.0.2.1"]),
        ("ipv4", ["192.0.2.1", IPv6Address("::ffff:192.0.2.1")]),
    ],
)
def test_spellings_of_a_key_are_one_key(path: Path, key_type: Any, spellings: list[Any]) -> None:
    oneprobe.build(path, [(spellings[0], 7)], key_type=key_type)
    index = oneprobe.open(path)
    assert (index.key_type, index.value_type) == (key_type, "uint")
    assert [index[key] for key in spellings] == [7] * len(spellings)


@pytest.mark.parametrize(
    ("key_type", "key", "mistake", "exception"),
    [
        ("bytes", "1", 1, TypeError),
        ("u64", 1, "1", TypeError),
        ("u64", 1, 1.5, TypeError),
        ("uuid", UUID(int=1), 1, TypeError),
        ("uuid", UUID(int=1), "1", ValueError),
        ("ip", "::1", "::x", ValueError),
        ("hex", "00ff", "00fg", ValueError),
        ("hex", "00ff", "00", ValueError),
    ],
)
def test_key_of_another_type_is_an_error_and_not_a_miss(
    path: Path, key_type: Any, key: Any, mistake: Any, exception: type[Exception]
) -> None:
    oneprobe.build(path, [key], key_type=key_type)
    with pytest.raises(exception):
        oneprobe.open(path).get(mistake)


def test_text_comes_out_as_str(path: Path) -> None:
    oneprobe.build(path, {"Togo": "Lomé", "bad": b"\xff"})
    index = oneprobe.open(path, text=True)
    assert (sorted(index), index["Togo"]) == (["Togo", "bad"], "Lomé")
    with pytest.raises(UnicodeDecodeError):
        index["bad"]


def test_members_of_a_set_are_true(path: Path) -> None:
    oneprobe.build(path, {"a", "b"})
    assert oneprobe.open(path) == {b"a": True, b"b": True}


def test_key_with_several_values_maps_to_the_first(path: Path) -> None:
    records = [(1, b"x"), (2, b"y"), (1, b""), (1, b"x")]
    oneprobe.build(path, records, duplicates="all")
    index = oneprobe.open(path)
    assert (len(index), sorted(index.items())) == (2, [(1, b"x"), (2, b"y")])
    assert (index.get_all(1), index.get_all(3)) == ([b"x", b"", b"x"], [])
    assert sorted(index.records()) == sorted(records)


def test_ordered_index_acts_as_a_sorted_list(path: Path) -> None:
    oneprobe.build(path, {30: 3, 10: 1, 20: 2}, ordered=True)
    index = oneprobe.open(path)
    assert (list(index), list(index.records(11))) == ([10, 20, 30], [(20, 2), (30, 3)])
    assert [index.floor(key) for key in (9, 10, 29)] == [None, (10, 1), (20, 2)]
    assert (index.rank(21), index.select(2), index.id(20)) == (2, (30, 3), 1)
    with pytest.raises(IndexError):
        index.select(3)


def test_what_a_layout_lacks_is_unsupported(path: Path) -> None:
    oneprobe.build(path, {1: b""})
    index = oneprobe.open(path)
    for operation in (index.id, index.floor, index.rank, index.select, index.records):
        with pytest.raises(oneprobe.UnsupportedError):
            operation(1)


def test_approximate_index_must_be_asked_for_and_is_no_mapping(path: Path) -> None:
    oneprobe.build(path, WORDS.keys(), fingerprint_bits=4)
    with pytest.raises(oneprobe.UnsupportedError, match="open_approximate"):
        oneprobe.open(path)
    index = pickle.loads(pickle.dumps(oneprobe.open_approximate(path)))
    assert not isinstance(index, Mapping)
    assert index.fingerprint_bits == 4
    assert sorted(index.id_many(WORDS)) == list(range(len(WORDS)))
    assert 800 < sum(f"absent{n}" in index for n in range(16_000)) < 1200
    with pytest.raises(TypeError, match="not iterable"):
        iter(index)


def test_closing_stops_lookups_but_not_a_running_iterator(path: Path) -> None:
    oneprobe.build(path, WORDS)
    with oneprobe.open(path) as index:
        items = iter(index.items())
    with pytest.raises(ValueError, match="closed"):
        index.get(b"")
    assert dict(items) == WORDS


def test_rebuilding_leaves_an_open_index_as_it_was(path: Path) -> None:
    oneprobe.build(path, {1: 1})
    old = oneprobe.open(path)
    oneprobe.build(path, {1: 2})
    assert (old[1], oneprobe.open(path)[1]) == (1, 2)


def test_index_pickles_for_a_process_in_another_directory(
    path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    oneprobe.build(path, {"a": "b"})
    monkeypatch.chdir(path.parent)
    index = oneprobe.open(path.name, text=True)
    monkeypatch.undo()
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(operator.getitem, (index, "a")) == "b"


def test_unreadable_files_raise_what_says_why(path: Path) -> None:
    with pytest.raises(FileNotFoundError, match=path.name):
        oneprobe.open(path)
    oneprobe.build(path, WORDS)
    for contents, problem in [(path.read_bytes()[:-1], "cut short"), (b"text", "not an index")]:
        path.write_bytes(contents)
        with pytest.raises(oneprobe.FormatError, match=problem):
            oneprobe.open(path)


def test_damage_is_an_error_and_not_a_miss(path: Path) -> None:
    oneprobe.build(path, WORDS)
    path.write_bytes(path.read_bytes().replace(b"value1234", b"value4321"))
    index = oneprobe.open(path)
    with pytest.raises(oneprobe.FormatError, match="checksum") as raised:
        index.get("key1234")
    assert type(pickle.loads(pickle.dumps(raised.value))) is oneprobe.FormatError
    with pytest.raises(oneprobe.FormatError):
        index.verify()
    with pytest.raises(oneprobe.FormatError):
        list(index)
