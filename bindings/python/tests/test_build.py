"""Building."""

import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import oneprobe
import pytest


@pytest.mark.parametrize(
    "items",
    [zip([1, 3], [2, 4], strict=True), [[1, 2], [3, 4]], np.array([[1, 2], [3, 4]])],
    ids=type,
)
def test_any_iterable_of_pairs_builds(path: Path, items: Any) -> None:
    oneprobe.build(path, items, metadata={"source": "a test"})
    index = oneprobe.open(path)
    assert index == {1: 2, 3: 4}
    assert index.metadata == {"source": "a test"}


@pytest.mark.parametrize(
    "options", [{"ordered": True}, {"fingerprint_bits": 8}, {"key_type": "hex"}]
)
def test_no_items_build(path: Path, options: dict[str, Any]) -> None:
    oneprobe.build(path, [], **options)
    assert len(oneprobe.open_approximate(path)) == 0


def test_only_the_seed_changes_the_bytes(path: Path) -> None:
    def built(**options: Any) -> bytes:
        oneprobe.build(path, ((str(n), bytes(100)) for n in range(20_000)), **options)
        return path.read_bytes()

    assert built(memory=1 << 20, threads=1, temp_dir=path.parent) == built() != built(seed=1)


def test_duplicate_is_named_or_settled(path: Path) -> None:
    items = [(7, 1), (8, 2), (7, 3)]
    with pytest.raises(oneprobe.DuplicateKeyError, match=r"key 7 of item 2 .* item 0") as raised:
        oneprobe.build(path, items)
    assert raised.value.key == 7
    oneprobe.build(path, items, duplicates="first")
    assert oneprobe.open(path)[7] == 1
    oneprobe.build(path, items, duplicates="last")
    assert oneprobe.open(path)[7] == 3


def failing_items() -> Iterator[tuple[int, int]]:
    yield 1, 1
    raise ZeroDivisionError("from the iterable")


@pytest.mark.parametrize(
    ("items", "options", "exception", "message"),
    [
        (failing_items(), {}, ZeroDivisionError, "from the iterable"),
        ("abc", {}, TypeError, "iterable of items"),
        ([("a", "b"), "cd"], {}, TypeError, "a pair"),
        ([(1, 2, 3)], {}, ValueError, "length 2"),
        ([(1.5, 1)], {}, TypeError, "got float"),
        ([("a", "b"), ("c", 1)], {}, TypeError, "at item 1"),
        ([(1, -1)], {}, OverflowError, "at item 0"),
        ([256], {"key_type": "u8"}, OverflowError, "256 is no u8 key"),
        ([bytes(65_536)], {}, ValueError, "limit is 65535"),
        (["a"], {"key_type": "word"}, ValueError, "not one of"),
    ],
)
def test_failed_build_says_why_and_leaves_the_old_file(
    path: Path, items: Any, options: dict[str, Any], exception: type[Exception], message: str
) -> None:
    path.write_text("old")
    with pytest.raises(exception, match=message):
        oneprobe.build(path, items, **options)
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "old")


def test_signal_stops_an_endless_build(path: Path) -> None:
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            oneprobe.build(path, range(2**60))
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert not path.exists()
