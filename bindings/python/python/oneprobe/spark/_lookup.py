"""Adding the values of an index to a DataFrame."""

import os
from collections.abc import Iterator
from os import PathLike

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_type

from .. import Error, open, open_approximate
from ._columns import arrow_udf, column

# Spark has no unsigned integers, and no lists of a fixed length.
_SPARK_EQUIVALENTS = {
    "uint": pa.int64(),
    "position": pa.int64(),
    "offset": pa.int64(),
    "vector": pa.list_(pa.float32()),
    "bytes": pa.binary(),
    "text": pa.string(),
}


def lookup(
    df: DataFrame,
    path: str | PathLike[str],
    *,
    key: str,
    value: str = "value",
    text: bool = False,
    approximate: bool = False,
) -> DataFrame:
    """Return `df` with each key's value added, or null where the key is absent or null.

    Nothing is shuffled: each task reads what its own keys need. If a collection changes between
    this call and a task, the task fails, so that no result mixes two versions.

    Args:
        df: The rows to look up.
        path: A collection or an index file, as a URL or a path that every executor shares.
        key: The column of keys.
        value: The name of the new column. For a set it is true or null.
        text: Give byte strings as strings, decoded from UTF-8.
        approximate: Also accept an index that was built with `fingerprint_bits`.
    """
    keys = column(df, key)
    # Spark would replace a column whose name differs only in case.
    if value.lower() in map(str.lower, df.columns):
        raise ValueError(f"the DataFrame has a column {value!r}; name the new one with value=")
    location = os.fspath(path)
    location = location if "://" in location else os.path.abspath(location)
    opener = open_approximate if approximate else open
    with opener(location, text=text) as index:
        generation = index.generation
        value_type = "text" if text and index.value_type == "bytes" else index.value_type
        arrow_type = _SPARK_EQUIVALENTS.get(value_type) or pa.array(index.get_column([])).type

    def oneprobe_lookup(batches: Iterator[pa.Array]) -> Iterator[pa.Array]:
        with opener(location, text=text) as index:
            if index.generation != generation:
                raise Error("the collection has changed since lookup was called; call it again")
            for batch in batches:
                yield pa.array(index.get_column(batch)).cast(arrow_type)

    return df.withColumn(value, arrow_udf(oneprobe_lookup, from_arrow_type(arrow_type))(keys))
