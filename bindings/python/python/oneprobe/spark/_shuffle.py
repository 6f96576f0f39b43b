"""Moving each row to the task of its shard.

Spark's cost is mostly for each row that it converts or shuffles. So the rows of a shard travel
packed, as Arrow streams in a binary column, and Spark sees few rows.
"""

import itertools
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ._job import Job

# The rows that a task gathers before it packs them, so that packs fill even with many shards.
_GATHERED_BYTES = 8 << 20
# Small beside the 64 MiB that Spark hands to Python at a time.
_PACK_BYTES = 128 << 10


def shuffle(rows: DataFrame, job: Job, shards: int) -> DataFrame:
    """Return packs of the rows, with those of each shard in the partition of its number."""

    def oneprobe_pack(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        plan = job.plan()
        for batch in _gather(batches):
            if shards == 1:
                yield _packs([(0, batch)])
            else:
                yield _packs(_split(batch, job.shards_of(plan, batch.column(0))))

    packs = rows.mapInArrow(oneprobe_pack, "shard int, pack binary")
    packs = packs.withColumn("position", F.monotonically_increasing_id())
    packs = packs.repartition(1) if shards == 1 else packs.repartitionById(shards, "shard")
    keeps_order = job.settings.get("duplicates", "error") != "error" or isinstance(job.base, bytes)
    return (packs.sortWithinPartitions("position") if keeps_order else packs).select("pack")


def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Return the rows of what `shuffle` gave."""
    packs = (pack.as_buffer() for batch in batches for pack in batch.column(0))
    return _gather(pa.ipc.open_stream(pack).read_next_batch() for pack in packs)


def _gather(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    gathered: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        if gathered and size + batch.nbytes > _GATHERED_BYTES:
            yield pa.concat_batches(gathered)
            gathered, size = [], 0
        if batch.num_rows:
            gathered.append(batch)
            size += batch.nbytes
    if gathered:
        yield pa.concat_batches(gathered)


def _split(batch: pa.RecordBatch, shards: pa.Array) -> Iterator[tuple[int, pa.RecordBatch]]:
    """Return the rows of each shard, which keep their order."""
    order = pc.sort_indices(shards)
    batch, runs = batch.take(order), pc.run_end_encode(shards.take(order))
    bounds = itertools.pairwise([0, *runs.run_ends.to_pylist()])
    for shard, (start, end) in zip(runs.values.to_pylist(), bounds, strict=True):
        yield shard, batch[start:end]


def _packs(groups: Iterable[tuple[int, pa.RecordBatch]]) -> pa.RecordBatch:
    shards, packs = [], []
    for shard, batch in groups:
        step = max(1, batch.num_rows * _PACK_BYTES // max(1, batch.nbytes))
        for start in range(0, batch.num_rows, step):
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, batch.schema) as stream:
                stream.write_batch(batch[start : start + step])
            shards.append(shard)
            packs.append(sink.getvalue().to_pybytes())
    return pa.record_batch({"shard": pa.array(shards, pa.int32()), "pack": packs})
