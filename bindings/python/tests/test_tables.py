"""Building from tables and arrays."""

import subprocess
import sys
import threading
from uuid import UUID

import numpy as np
import oneprobe
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

# More than a round of the native half.
NAMES = {number - 2500: f"name number {number % 1000}" for number in range(5000)}
COLUMNS = {"other": [0.5] * len(NAMES), "id": list(NAMES), "name": list(NAMES.values())}
TABLE = pa.table(COLUMNS)


def with_names(names):
    return TABLE.set_column(2, "name", names)


TABLES = {
    "arrow": lambda: TABLE,
    "batch": lambda: TABLE.to_batches()[0],
    "reader": lambda: TABLE.to_reader(777),
    "batches": lambda: iter(TABLE.to_batches(777)),
    "sliced": lambda: pa.concat_tables([TABLE] * 3).combine_chunks()[5000:10_000],
    "sliced struct": lambda: pa.concat_arrays(TABLE.to_struct_array().chunks * 2)[5000:],
    "large": lambda: with_names(TABLE["name"].cast(pa.large_string())),
    "view": lambda: with_names(TABLE["name"].cast(pa.string_view())),
    "dictionary": lambda: with_names(TABLE["name"].dictionary_encode()),
    "uneven chunks": lambda: {
        "id": pa.chunked_array([COLUMNS["id"][:7], [], COLUMNS["id"][7:]]),
        "name": pa.chunked_array([COLUMNS["name"][:3000], COLUMNS["name"][3000:]]),
    },
    "polars": lambda: pl.DataFrame(COLUMNS).with_columns(pl.col("other").cast(pl.Int128)),
    "polars categories": lambda: pl.DataFrame(COLUMNS).cast({"name": pl.Categorical}),
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "pandas index": lambda: pd.DataFrame(COLUMNS).set_index("id"),
    "pandas series": lambda: pd.DataFrame(COLUMNS).set_index("id")["name"],
    "pandas objects": lambda: pd.DataFrame(COLUMNS, dtype=object),
    "pandas nullable": lambda: pd.DataFrame(COLUMNS).convert_dtypes(),
    "pandas arrow": lambda: TABLE.to_pandas(types_mapper=pd.ArrowDtype),
    "pandas categories": lambda: pd.DataFrame(COLUMNS, dtype="category"),
    "pandas pieces": lambda: (pd.DataFrame(COLUMNS)[at : at + 2500] for at in (0, 2500)),
    "numpy": lambda: {"id": np.array(COLUMNS["id"], ">i8"), "name": np.array(COLUMNS["name"])},
    "numpy fields": lambda: np.array(list(NAMES.items()), [("id", "i8"), ("name", "U21")]),
    "lists": lambda: COLUMNS,
}


@pytest.mark.parametrize("kind", TABLES)
def test_every_table_gives_the_file_that_its_pairs_give(path, kind):
    oneprobe.build(path, NAMES, key_type="i64", value_type="text")
    expected = path.read_bytes()
    oneprobe.build(path, TABLES[kind](), key="id", value="name")
    assert path.read_bytes() == expected


@pytest.mark.parametrize(
    ("keys", "values", "key_type", "value_type"),
    [
        (pa.array([-1], pa.int8()), pa.array([255], pa.uint8()), "i32", "uint"),
        (pa.array([9], pa.uint16()), pa.array([-5], pa.int16()), "u16", "int"),
        (pa.array([2**64 - 1], pa.uint64()), pa.array([0.5], pa.float16()), "u64", "f32"),
        (pa.array([b"\xff"]), pa.array([0.1]), "bytes", "f64"),
        (pa.array(["é"]), pa.array([b"\xff"], pa.binary_view()), "text", "bytes"),
        (pa.array([UUID(int=7).bytes], pa.uuid()), pa.array([[1.0, 2.0]]), "uuid", "vector"),
    ],
)
def test_columns_give_their_types(path, keys, values, key_type, value_type):
    table = pa.table([keys, values], ["k", "v"])
    oneprobe.build(path, table)
    index = oneprobe.open(path)
    assert (index.key_type, index.value_type) == (key_type, value_type)
    assert index == dict(zip(keys.to_pylist(), values.to_pylist(), strict=True))


@pytest.mark.parametrize(
    ("key_type", "keys"),
    [
        ("u8", [0, 255]),
        ("u128", [0, 2**63 - 1]),
        ("i32", [-(2**31), 2**31 - 1]),
        ("bytes", ["a", ""]),
        ("hex", ["00ff", "ABCD"]),
        ("hex", [b"ab", b"cd"]),
        ("uuid", [str(UUID(int=1)), UUID(int=2).hex]),
        ("ip", ["192.0.2.1", "2001:db8::1"]),
        ("ipv4", ["192.0.2.1", "::ffff:192.0.2.2"]),
    ],
)
def test_named_types_read_a_column_as_they_read_objects(path, key_type, keys):
    oneprobe.build(path, zip(keys, [1, 2], strict=True), key_type=key_type, value_type="f32")
    expected = path.read_bytes()
    oneprobe.build(path, pa.table({"k": keys, "v": [1, 2]}), key_type=key_type, value_type="f32")
    assert path.read_bytes() == expected
    assert list(oneprobe.open(path).get_column(pa.array(keys))) == [1, 2]


def test_table_without_rows_keeps_its_types(path):
    for table in (pa.Table.from_batches([], TABLE.schema), pd.DataFrame(COLUMNS)[:0]):
        oneprobe.build(path, table, key="id", value="name")
        index = oneprobe.open(path)
        assert (len(index), index.key_type, index.value_type) == (0, "i64", "text")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frame_is_never_read_as_its_column_names(path, frame):
    oneprobe.build(path, frame({"name": ["a", "b"], "n": [1, 2]}))
    assert oneprobe.open(path) == {"a": 1, "b": 2}
    with pytest.raises(TypeError, match="iterable of keys"):
        oneprobe.open(path).get_many(frame({"a": [1]}))
    oneprobe.build(path, frame({"name": ["a", "b"], "n": [1, 2]}), key="n")
    assert oneprobe.open(path) == {1: True, 2: True}
    with pytest.raises(TypeError, match=r"key= and value=, out of \['other', 'id', 'name'\]"):
        oneprobe.build(path, frame(COLUMNS))
    with pytest.raises(TypeError, match="key= to read tables"):
        oneprobe.build(path, [frame({"a": [1, 2], "b": [3, 4]})])
    with pytest.raises(ValueError, match="no column 'ID'"):
        oneprobe.build(path, frame(COLUMNS), key="ID")


@pytest.mark.parametrize("column", [pd.Series, pl.Series, pa.array, np.array])
@pytest.mark.parametrize("keys", [["a", "b"], [3, 5], []])
def test_lone_column_builds_the_set_that_its_elements_build(path, column, keys):
    oneprobe.build(path, keys)
    expected = path.read_bytes()
    oneprobe.build(path, column(keys))
    assert path.read_bytes() == expected


def test_polars_columns_that_arrow_lacks_are_read_as_objects(path):
    for keys, dtype, key_type in [([2**100], pl.Int128, "u128"), ([UUID(int=1)], pl.Object, None)]:
        series = pl.Series(keys, dtype=dtype)
        oneprobe.build(path, series, key_type=key_type)
        index = oneprobe.open(path)
        assert (list(index), list(index.get_column(series))) == (keys, [True])


def test_series_of_pairs_is_pairs(path):
    for series in (pd.Series([(1, 2), (3, 4)]), pl.Series([[1, 2], [3, 4]])):
        oneprobe.build(path, series)
        assert oneprobe.open(path) == {1: 2, 3: 4}


def test_series_with_a_named_index_warns_at_the_call(path):
    series = pd.DataFrame({"name": ["a", "b"], "n": [1, 2]}).set_index("name")["n"]
    with pytest.warns(UserWarning, match="to_frame") as caught:
        oneprobe.build(path, series)
    assert (caught[0].filename, set(oneprobe.open(path))) == (__file__, {1, 2})
    oneprobe.build(path, series.to_frame())
    assert oneprobe.open(path) == {"a": 1, "b": 2}


def in_two_batches(columns):
    return pa.table(columns).to_reader(2500)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, in_two_batches, dict])
def test_null_is_an_error_with_its_row_unless_a_value_may_be_skipped(path, frame):
    names = [f"n{number}" for number in range(5000)]
    holed = [*names[:4700], None, *names[4701:]]
    with pytest.raises(ValueError, match="key of row 4700 is null"):
        oneprobe.build(path, frame({"k": holed, "v": names}), key="k", value="v", skip_nulls=True)
    with pytest.raises(ValueError, match=r"value of row 4700 is null; .* skip_nulls"):
        oneprobe.build(path, frame({"k": names, "v": holed}), key="k", value="v")
    oneprobe.build(path, frame({"k": names, "v": holed}), key="k", value="v", skip_nulls=True)
    assert oneprobe.open(path) == {name: name for name in holed if name}


@pytest.mark.parametrize(
    "values",
    [
        pd.Series([np.nan, 2.0]),
        pd.Series([None, 2], dtype="UInt8"),
        pd.Series([pd.NA, 2], dtype=object),
        pd.Series([None, 2], dtype="category"),
        np.ma.array([1, 2], mask=[True, False]),
        pa.DictionaryArray.from_arrays([0, 1], [None, 2]),
    ],
)
def test_each_librarys_missing_value_is_null(path, values):
    oneprobe.build(path, {"k": [1, 2], "v": values}, key="k", value="v", skip_nulls=True)
    assert oneprobe.open(path) == {2: 2}


def test_types_wait_for_a_value_that_is_not_null(path):
    tables = [pa.table({"k": [1], "v": [None]}), pl.DataFrame({"k": [2], "v": [None]})]
    tables.append(pa.table({"k": [3], "v": [[0.5]]}))
    oneprobe.build(path, tables, key="k", value="v", skip_nulls=True)
    assert oneprobe.open(path) == {3: [0.5]}


@pytest.mark.parametrize(
    ("columns", "options", "exception", "message"),
    [
        ({"k": [1, 256], "v": [1, 2]}, {"key_type": "u8"}, OverflowError, "no u8 key\nat row 1"),
        ({"k": [1, 2], "v": [1, -2]}, {"value_type": "uint"}, OverflowError, "at row 1"),
        ({"k": ["::1", "x"], "v": [1, 2]}, {"key_type": "ip"}, ValueError, "address\nat row 1"),
        ({"k": [1, 2], "v": [[1.0], [1.0, 2.0]]}, {}, ValueError, "got 2\nat row 1"),
        ({"k": [1], "v": [[1.0, None]]}, {}, ValueError, "holds a null"),
        ({"k": [1.0], "v": [1]}, {}, TypeError, "floats cannot be keys"),
        ({"k": [1], "v": [1]}, {"key_type": "text"}, TypeError, "a column of integers"),
        ({"k": [1], "v": [0.5]}, {"value_type": "int"}, TypeError, "a column of floats"),
        ({"k": [1], "v": [True]}, {}, TypeError, "Boolean is not supported"),
        ({"k": [7, 8, 7], "v": [1, 2, 3]}, {}, oneprobe.DuplicateKeyError, "7 of row 2 .* row 0"),
    ],
)
def test_bad_column_says_what_and_where(path, columns, options, exception, message):
    with pytest.raises(exception, match=message):
        oneprobe.build(path, pa.table(columns), **options)
    assert list(path.parent.iterdir()) == []


@pytest.mark.parametrize("lengths", [(3, 2), (2, 3), (0, 1), (1, 0)])
@pytest.mark.parametrize("column", [range, np.arange])
def test_columns_of_different_lengths_are_refused(path, column, lengths):
    with pytest.raises(ValueError, match="differ in length"):
        oneprobe.build(path, dict(enumerate(map(column, lengths))), key=0, value=1)


def test_dates_are_not_taken_for_numbers(path):
    with pytest.raises(TypeError, match=r"datetime64.* is not supported"):
        oneprobe.build(path, pd.DataFrame({"k": [1], "v": [pd.Timestamp(0)]}))


def test_failing_stream_leaves_no_file(path):
    def batches():
        yield from TABLE.to_batches()
        raise RuntimeError("the source broke")

    with pytest.raises(ValueError, match="the source broke"):
        oneprobe.build(path, pa.RecordBatchReader.from_batches(TABLE.schema, batches()), key="id")
    assert not path.exists()


def test_stream_is_held_one_batch_at_a_time(path):
    held = []

    def batches():
        for start in range(0, 200_000, 10_000):
            held.append(pa.total_allocated_bytes())
            yield pa.record_batch({"k": pa.array(range(start, start + 10_000))})

    schema = pa.schema({"k": pa.int64()})
    oneprobe.build(path, pa.RecordBatchReader.from_batches(schema, batches()), memory="1M")
    assert len(oneprobe.open(path)) == 200_000
    assert max(held) - held[0] < 3 * 80_000


def test_rows_are_inserted_without_the_gil(path):
    builder, keys, ended = oneprobe.Builder(path), pa.array(range(60_000)), []
    # This skips the import of the array, which gives the GIL up too.
    [chunk] = oneprobe._native.Stream(keys)
    insert = builder._writer.insert_columns
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        thread = threading.Thread(target=lambda: ended.append(insert(chunk, None, True)))
        thread.start()
        overlapped = not ended
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert overlapped


@pytest.mark.parametrize(("library", "absent"), [("polars", "numpy"), ("pandas", "polars")])
def test_frames_need_no_other_library(path, library, absent):
    program = f"""
import sys
sys.modules["pyarrow"] = sys.modules["{absent}"] = None
import oneprobe, {library}
frame = {library}.DataFrame({{"k": ["a", "b"], "v": [1, -2]}})
oneprobe.build(sys.argv[1], frame)
index = oneprobe.open(sys.argv[1])
assert index == {{"a": 1, "b": -2}}
assert list(index.get_column(frame["k"])) == [1, -2]
"""
    subprocess.run([sys.executable, "-c", program, path], check=True)
