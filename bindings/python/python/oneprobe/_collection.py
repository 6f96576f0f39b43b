"""Changing a collection: a folder that `build` made with `shards`."""

from collections.abc import Hashable, Iterable
from os import PathLike
from typing import Any, Unpack

from . import _native
from ._build import Builder
from ._chunks import chunks
from ._options import Resources, UpdateOptions, settings


def update(
    path: str | PathLike[str],
    items: Any = (),
    *,
    key: Hashable | None = None,
    value: Hashable | None = None,
    remove: Iterable[Any] | None = None,
    **options: Unpack[UpdateOptions],
) -> None:
    """Add, replace and remove keys of a collection in one atomic step, without rewriting it.

    Args:
        path: The collection's folder.
        items: Anything that `build` takes, of the collection's types.
        key: A table's column of keys.
        value: Its column of values.
        remove: Any iterable or column of keys. One that is also in `items` is removed.
        options: As for `build`. `duplicates` is for a key that `items` has twice.
    """
    writer = _native.Writer.for_update(path, settings(options, UpdateOptions))
    with Builder._around(writer) as builder:
        builder.extend(items, key=key, value=value)
        if remove is not None:
            writer.remove(chunks(remove))


def compact(path: str | PathLike[str], *, keep: int = 0, **options: Unpack[Resources]) -> None:
    """Fold a collection's updates into its shards, and delete the files that are no longer needed.

    `keep` earlier versions stay for `rollback`. Unless it is 0, the files that were just folded
    stay too until the next call, which gives readers time to `refresh`.
    """
    _native.compact(path, keep, settings(options, Resources))


def rollback(path: str | PathLike[str]) -> None:
    """Return a collection to the version before its last update or build."""
    _native.rollback(path)
