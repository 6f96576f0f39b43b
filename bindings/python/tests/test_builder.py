"""Building bit by bit, and merging."""

import numpy as np
import oneprobe
import pyarrow as pa
import pytest


def test_records_items_and_tables_add_up(path):
    with oneprobe.Builder(path, value_type="text") as builder:
        builder.insert(1, "a")
        builder.extend({2: "b"})
        builder.extend(pa.table({"name": ["c"], "id": [3]}), key="id", value="name")
        assert not path.exists()
    assert oneprobe.open(path) == {1: "a", 2: "b", 3: "c"}
    with pytest.raises(ValueError, match="ended"):
        builder.insert(4, "d")


def test_refused_record_leaves_the_build_as_it_was(path):
    builder = oneprobe.Builder(path)
    builder.insert("a")
    for record in [(1,), ("b", "a value")]:
        with pytest.raises(TypeError):
            builder.insert(*record)
    builder.finish()
    assert list(oneprobe.open(path)) == [b"a"]


def test_half_read_items_never_make_a_file(path):
    builder = oneprobe.Builder(path)
    with pytest.raises(TypeError):
        builder.extend([1, "b"])
    with pytest.raises(ValueError, match="ended"), builder:
        pass
    assert list(path.parent.iterdir()) == []


def test_discarded_build_leaves_nothing(path):
    with oneprobe.Builder(path) as builder:
        builder.insert(1)
        builder.discard()
    assert list(path.parent.iterdir()) == []


def test_progress_is_told_and_can_cancel(path):
    calls = []
    oneprobe.build(path, np.arange(70_000), progress=lambda *call: calls.append(call))
    assert (calls[0], calls[-1]) == (("reading", 65_536, None), ("writing", 70_000, 70_000))
    with pytest.raises(ZeroDivisionError):
        oneprobe.build(path, [1], progress=lambda *_: 1 / 0)
    assert len(oneprobe.open(path)) == 70_000


def test_memory_is_a_size_in_powers_of_two(path):
    oneprobe.build(path, [1], memory="1024K")
    for memory, message in [("1023K", "at least"), ("much", "not a size")]:
        with pytest.raises(ValueError, match=message):
            oneprobe.build(path, [1], memory=memory)


def test_unknown_option_is_refused(path):
    with pytest.raises(TypeError, match="'order'"):
        oneprobe.build(path, [1], order=True)
    with pytest.raises(TypeError, match="'key_type'"):
        oneprobe.merge(path, [], key_type="u8")


def test_missing_directory_is_the_errors_filename(path):
    absent = path.parent / "absent"
    with pytest.raises(FileNotFoundError) as raised:
        oneprobe.build(absent / "index.opi", [1])
    assert raised.value.filename == str(absent / "index.opi")
    with pytest.raises(FileNotFoundError) as raised:
        oneprobe.build(path, np.arange(300_000), temp_dir=absent, memory="1M")
    assert raised.value.filename == str(absent)


@pytest.fixture
def inputs(path):
    newer = path.with_name("newer.opi")
    oneprobe.build(path, {1: 10, 2: 20, 3: 30}, ordered=True)
    oneprobe.build(newer, {3: 31, 4: 41})
    return [path, oneprobe.open(newer)]


def test_merge_settles_shared_keys_and_keeps_the_first_layout(path, inputs):
    with pytest.raises(oneprobe.DuplicateKeyError, match=r"key 3 of input 1 .* input 0"):
        oneprobe.merge(path, inputs)
    oneprobe.merge(path, inputs, duplicates="last")
    assert list(oneprobe.open(path).scan()) == [(1, 10), (2, 20), (3, 31), (4, 41)]


def test_merge_removes_keys_or_those_of_an_index(path, inputs):
    oneprobe.merge(path, inputs, remove=np.array([3, 3, 9]), duplicates="first")
    assert list(oneprobe.open(path)) == [1, 2, 4]
    oneprobe.merge(path, [path], remove=inputs[1])
    assert list(oneprobe.open(path)) == [1, 2]
    assert sorted(file.name for file in path.parent.iterdir()) == ["index.opi", "newer.opi"]


def test_merge_refuses_what_it_cannot_join(path, inputs):
    oneprobe.build(path, ["a"])
    for given, exception in [(inputs, TypeError), (path, TypeError), ([], ValueError)]:
        with pytest.raises(exception):
            oneprobe.merge(path, given)
