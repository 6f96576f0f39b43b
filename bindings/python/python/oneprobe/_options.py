"""The keyword arguments of the calls that write an index. `build` documents them."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any, Literal, TypedDict

KeyType = Literal[
    "bytes", "text", "u8", "u16", "u32", "u64", "u128", "i32", "i64", "hex", "uuid", "ip", "ipv4"
]
ValueType = Literal[
    "none", "bytes", "text", "uint", "int", "f32", "f64", "vector", "position", "offset"
]
Duplicates = Literal["error", "first", "last", "all"]


class Resources(TypedDict, total=False):
    memory: int | str | None
    threads: int
    temp_dir: str | PathLike[str] | None
    progress: Callable[[Literal["reading", "writing"], int, int | None], object] | None


class UpdateOptions(Resources, total=False):
    duplicates: Duplicates
    skip_nulls: bool
    sorted: bool


class MergeOptions(Resources, total=False):
    duplicates: Duplicates
    ordered: bool
    scheme: Literal["displace", "direct", "universal", "cuckoo", "fks", "deterministic"] | None
    compress: bool
    filter_bits: int | None
    fingerprint_bits: int | None
    metadata: Mapping[str, str] | None
    seed: int


class BuildOptions(MergeOptions, total=False):
    key_type: KeyType | None
    value_type: ValueType | None
    skip_nulls: bool
    ranges: bool
    sorted: bool
    shards: int | None


def settings(options: Mapping[str, Any], known: type) -> dict[str, Any]:
    """Return the options as the native half takes them: without those that are None."""
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    given = {name: value for name, value in options.items() if value is not None}
    return given | {"metadata": dict(options.get("metadata") or {})}
