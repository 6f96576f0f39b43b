"""Lookups of whole columns."""

import numpy as np
import oneprobe
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

MODEL = {number: number % 7 for number in range(-300, 3000, 3)}
# Nulls at both ends, in runs and across rounds; keys that are absent or too wide.
KEYS = [None, 2**40, *(None if n % 11 < 2 else n for n in range(-400, 5000)), -(2**40), None]


@pytest.fixture
def index(path):
    oneprobe.build(path, MODEL, key_type="i32", value_type="int")
    return oneprobe.open(path)


@pytest.mark.parametrize(
    "column",
    [
        iter,
        pa.array,
        lambda keys: pa.array([1, 2, 3, *keys])[3:],
        lambda keys: pa.chunked_array([keys[:1], [], keys[1:]], pa.int64()),
        lambda keys: pa.array(keys).dictionary_encode(),
        pl.Series,
        lambda keys: pd.Series(keys, dtype="Int64"),
        lambda keys: pd.Index(keys, dtype=object),
        lambda keys: np.ma.masked_equal([-1 if key is None else key for key in keys], -1),
    ],
)
def test_absent_and_null_keys_are_null_and_a_stored_zero_is_not(index, column):
    expected = [MODEL.get(key) for key in KEYS]
    answers = index.get_column(column(KEYS))
    exported = pa.array(answers)
    exported.validate(full=True)
    assert list(answers) == exported.to_pylist() == pl.Series(answers).to_list() == expected
    assert np.asarray(answers).tolist() == expected
    assert answers.found.tolist() == [value is not None for value in expected]
    assert (len(answers), answers[-1], answers[300:400:3]) == (len(KEYS), None, expected[300:400:3])


@pytest.mark.parametrize(
    ("value_type", "value", "arrow_type", "dtype"),
    [
        ("uint", 2**64 - 1, pa.uint64(), "u8"),
        ("int", -1, pa.int64(), "i8"),
        ("f32", 0.5, pa.float32(), "f4"),
        ("f64", 0.1, pa.float64(), "f8"),
        ("bytes", b"\xff\0", pa.large_binary(), "O"),
        ("text", "é", pa.large_string(), "O"),
        ("vector", [1.0, 2.0], pa.list_(pa.float32(), 2), "f4"),
        ("none", True, pa.bool_(), "?"),
    ],
)
def test_column_has_the_type_of_the_values(path, value_type, value, arrow_type, dtype):
    oneprobe.build(path, {"a": value}, value_type=value_type)
    index = oneprobe.open(path)
    exported = pa.array(index.get_column(pl.Series(["b", "a", None])))
    assert (exported.type, exported.to_pylist()) == (arrow_type, [None, value, None])
    assert pa.array(index.get_column([])).type == arrow_type
    array = np.asarray(index.get_column(np.array(["a", "a"])))
    assert (array.dtype, array.tolist()) == (dtype, [value, value])


def test_vectors_go_in_and_come_out_as_one_array_bit_for_bit(path):
    bits = np.random.default_rng(1).integers(0, 2**32, (3000, 48), "u4")
    oneprobe.build(path, {"id": np.arange(3000), "v": bits.view("f4")}, key="id", value="v")
    vectors = np.asarray(oneprobe.open(path).get_column(np.arange(3001)[::-1]))
    assert np.isnan(vectors[0]).all()
    assert np.array_equal(vectors[1:].view("u4"), bits[::-1])


def test_bytes_are_text_if_asked_and_if_they_are(path):
    oneprobe.build(path, {"Togo": "Lomé", "bad": b"\xff"})
    index = oneprobe.open(path, text=True)
    assert list(index.get_column(["Togo"])) == ["Lomé"]
    with pytest.raises(ValueError, match="UTF-8"):
        index.get_column(["bad"])


def test_pandas_takes_the_column_by_position(index):
    frame = pd.DataFrame({"id": [3, 4, 0]}, index=[9, 8, 7])
    frame["plain"] = index.get_column(frame["id"])
    frame["arrow"] = pd.arrays.ArrowExtensionArray(pa.array(index.get_column(frame["id"])))
    assert (frame["plain"].tolist(), frame["arrow"].tolist()) == ([3, None, 0], [3, pd.NA, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (pa.array(["3"]), "expected i32 keys, got a column of text"),
        (pd.Series([3, None]), "Int64"),
        ([3, "3"], "at row 1"),
        ("3", "one column"),
        (pd.DataFrame({3: [3]}), "one column"),
        (pa.table({"id": [3]}), "not supported"),
    ],
)
def test_keys_of_another_type_are_an_error_and_not_misses(index, keys, message):
    with pytest.raises(TypeError, match=message):
        index.get_column(keys)


def test_damage_is_an_error_and_not_a_null(path):
    oneprobe.build(path, {f"key{n}": f"value{n}" for n in range(3000)})
    path.write_bytes(path.read_bytes().replace(b"value1234", b"value4321"))
    with pytest.raises(oneprobe.FormatError):
        oneprobe.open(path).get_column(pa.array(["key1", "key1234"]))
