"""What the tasks of a write do."""

import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from .. import DuplicateKeyError
from .._chunks import chunks
from .._native import Plan
from ._stores import Bucket, Folder


@dataclass(frozen=True)
class Base:
    """What a new collection's plan is made of. The columns are samples, which give the types."""

    keys: pa.Array
    values: pa.Array | None
    shards: int
    boundaries: list[bytes] | None = None


@dataclass(frozen=True)
class Job:
    """All that a task needs, in a form that pickles."""

    path: str
    store: Folder | Bucket
    settings: dict[str, Any]
    # Or for an update, the collection's manifest.
    base: Base | bytes
    # The names of the columns, for messages.
    key: str
    value: str | None

    def plan(self, **defaults: Any) -> Plan:
        base, settings = self.base, defaults | self.settings
        if isinstance(base, bytes):
            return Plan.for_update(self.path, settings, base)
        keys, values = _chunk(base.keys), None if base.values is None else _chunk(base.values)
        return Plan(self.path, settings, keys, values, base.shards, base.boundaries)

    def shards_of(self, plan: Plan, keys: pa.Array) -> pa.Array:
        self._refuse_null_keys(keys)
        return pa.Array._import_from_c_capsule(*plan.shards_of(_chunk(keys)).export_array())

    def write_part(
        self, shard: int, batches: Iterable[pa.RecordBatch], threads: int
    ) -> tuple[str, bytes]:
        """Write one file under a name of its own, and return that name and its description."""
        scratch = os.fspath(self.settings.get("temp_dir") or _local_directory(shard))
        plan = self.plan(threads=threads, temp_dir=scratch)
        with self.store.workspace(scratch) as folder:
            writer = plan.start_part(folder, shard, self.settings)
            try:
                for batch in batches:
                    self._refuse_nulls(batch)
                    values = None if self.value is None else _chunk(batch.column(1))
                    writer.insert_columns(_chunk(batch.column(0)), values, True)
                part = writer.finish()
            except DuplicateKeyError as error:
                # The numbers of rows in the message would be those after the shuffle.
                raise DuplicateKeyError(
                    f"key {error.key!r} is in column {self.key!r} more than once; keep one with "
                    'duplicates="first" or "last", or every value with "all"'
                ) from None
            finally:
                writer.discard()
            assert part is not None
            self.store.deliver(folder / part[0])
        return part

    def _refuse_null_keys(self, keys: pa.Array) -> None:
        if keys.null_count:
            raise ValueError(f"column {self.key!r} has a null key; filter such rows out")

    def _refuse_nulls(self, batch: pa.RecordBatch) -> None:
        self._refuse_null_keys(batch.column(0))
        if self.value is not None and batch.column(1).null_count:
            key = batch.column(0).filter(batch.column(1).is_null())[0].as_py()
            raise ValueError(
                f"column {self.value!r} is null for key {key!r}; "
                "leave out such rows with skip_nulls=True"
            )


def _chunk(array: pa.Array) -> Any:
    return next(chunks(array))


def _local_directory(shard: int) -> str:
    """Return one of the executor's scratch disks, which Spark names to its Python workers."""
    directories = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")
    return directories[shard % len(directories)] or tempfile.gettempdir()
