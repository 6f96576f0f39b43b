"""Writing a collection from a DataFrame: route each row, shuffle once, and publish."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from typing import Any, Unpack

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_type
from pyspark.sql.types import ArrayType

from .._options import BuildOptions, settings
from ._columns import column
from ._job import Base, Job
from ._shuffle import shuffle, unpack
from ._stores import Parts, store_at

# The sample that places the boundaries of ordered shards, which then differ in size by about 6%.
_SAMPLE_KEYS_PER_SHARD = 256
_MAX_SAMPLE_KEYS = 1 << 20

_REFUSED_OPTIONS = {
    "ranges": "an index of ranges cannot be cut into shards",
    "sorted": "the shuffle keeps no order",
    "progress": "Spark shows the progress of its tasks",
}
_BUILD_ONLY_OPTIONS = ("shards", "key_type", "value_type")


def write(
    df: DataFrame,
    path: str | PathLike[str],
    *,
    key: str,
    value: str | None = None,
    update: bool = False,
    **options: Unpack[BuildOptions],
) -> None:
    """Build a collection, with a task for each shard. If the job fails, any old version stays.

    Args:
        df: The rows.
        path: A folder that the driver and every executor share, or `s3://bucket/folder`.
        key: The column of keys, none of which may be null.
        value: The column of values. Without one the collection is a set.
        update: Add the rows to the collection as one layer, which one task writes.
        options: As for `oneprobe.build`. A new collection needs `shards`. `memory` is for each
            task, `threads` is by default the task's CPUs, and `temp_dir` the executor's own disk.
            "first" and "last" among `duplicates` go by the order of `df`.
    """
    checked = _check_options(options, update)
    shards = checked.pop("shards", 1)
    if checked.get("value_type") == "none":
        value = None
    columns = {"key": key} if value is None else {"key": key, "value": value}
    rows = df.select(*(column(df, name).alias(alias) for alias, name in columns.items()))
    if value is not None and checked.get("skip_nulls"):
        rows = rows.where(F.col("value").isNotNull())

    store = store_at(os.fspath(path))
    base = store.manifest() if update else _sample(rows, shards, checked)
    job = Job(os.fspath(path), store, checked, base, key, value)
    plan = job.plan()
    if isinstance(base, Base):
        # Tasks get the boundaries, and need only one key for its type.
        first = pa.array(base.keys[:1].to_pylist(), base.keys.type)
        job = replace(job, base=replace(base, keys=first, boundaries=plan.boundaries))

    store.begin()
    parts: Parts = {}
    try:
        parts = _write_parts(shuffle(rows, job, shards), job, shards)
        # Even if this fails the parts stay, since the manifest may be in place all the same.
        store.publish(plan, parts)
    finally:
        try:
            store.clean_up(keep=parts)
        except Exception as error:
            warnings.warn(f"files of failed tasks may remain in {path}: {error}", stacklevel=2)


def _check_options(options: BuildOptions, update: bool) -> dict[str, Any]:
    checked = settings(options, BuildOptions)
    for name, reason in _REFUSED_OPTIONS.items():
        if checked.get(name):
            raise ValueError(f"{name} is not an option on Spark: {reason}")
    for name in _BUILD_ONLY_OPTIONS:
        if update and name in checked:
            raise ValueError(f"{name} is set when a collection is built, not by an update")
    if not update and "shards" not in checked:
        raise TypeError("give the number of shards=, or update=True to add to a collection")
    return checked


def _sample(rows: DataFrame, shards: int, options: dict[str, Any]) -> Base:
    """Read only what the schema does not tell: the width of digests or vectors, or boundaries."""
    has_vectors = isinstance(rows.schema[-1].dataType, ArrayType)
    if options.get("key_type") == "hex" or has_vectors:
        present = rows.where(F.col("key").isNotNull() & F.col(rows.columns[-1]).isNotNull())
        samples = [it.combine_chunks() for it in present.limit(1).toArrow().columns]
    else:
        samples = [pa.array([], to_arrow_type(field.dataType)) for field in rows.schema]
    if options.get("ordered") and shards > 1:
        # By hash, so that the same keys give the same boundaries however they are partitioned.
        keys = rows.select("key").where(F.col("key").isNotNull()).orderBy(F.xxhash64("key"))
        count = min(shards * _SAMPLE_KEYS_PER_SHARD, _MAX_SAMPLE_KEYS)
        samples[0] = keys.limit(count).toArrow().column(0).combine_chunks()
    return Base(samples[0], samples[1] if len(samples) > 1 else None, shards)


def _write_parts(packs: DataFrame, job: Job, shards: int) -> Parts:
    def write_part(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        task = TaskContext.get()
        assert task is not None
        name, part = job.write_part(task.partitionId(), unpack(batches), task.cpus())
        yield pa.record_batch({"shard": [task.partitionId()], "name": [name], "part": [part]})

    # Spark gives the result of one attempt for each partition.
    written = packs.mapInArrow(write_part, "shard long, name string, part binary").collect()
    parts = {row["name"]: bytes(row["part"]) for row in written}
    # It may run no task for a partition that it knows to be empty.
    empty = set(range(shards)) - {row["shard"] for row in written}
    return parts | dict(job.write_part(shard, [], threads=1) for shard in empty)
