"""strings.md, "Building blocks": columns, front-coded lists and nodes."""

from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

from .conventions import Cursor, require


class Entry(NamedTuple):
    """Of a front-coded list."""

    shared: int
    suffix: bytes

    def after(self, previous: bytes) -> bytes:
        require(self.shared <= len(previous), "a string shares more than the one before has")
        return previous[: self.shared] + self.suffix


class Fences(NamedTuple):
    """A range of keys. `upper` is `None` if it does not end."""

    lower: bytes
    upper: bytes | None


def lcp(a: bytes, b: bytes) -> int:
    shorter = min(len(a), len(b))
    return next((i for i in range(shorter) if a[i] != b[i]), shorter)


def read_column(cursor: Cursor, c: int) -> list[int]:
    base, code = divmod(cursor.leb128(), 4)
    require(base <= 65_536, "the base of a column is too large")
    return [base + number for number in cursor.packed(c, (0, 4, 8, 16)[code])]


def read_front_coded(cursor: Cursor, c: int) -> list[Entry]:
    shared, lengths = read_column(cursor, c), read_column(cursor, c)
    return [Entry(shared[i], cursor.take(lengths[i])) for i in range(c)]


def head_of(rest: bytes) -> int:
    return int.from_bytes(rest[:7].ljust(7, b"\0"), "big") << 8 | min(len(rest), 8)


class Node:
    def __init__(self, skip: int, heads: list[int], tails: bytes) -> None:
        self.skip, self.heads = skip, heads
        cursor = Cursor(tails, "a node's list of tails")
        self.tails = read_front_coded(cursor, len(heads))
        cursor.finish()
        # Each separator without the prefix.
        self.rests: list[bytes] = []
        for i, head in enumerate(heads):
            rest = (head >> 8).to_bytes(7, "big")[: head % 256]
            if head % 256 >= 8:
                rest += self.tails[i].after(self.rests[-1][7:] if head in heads[i - 1 : i] else b"")
            self.rests.append(rest)

    def child(self, key: bytes) -> int:
        """The child for a key that is in the node's range."""
        i = bisect_right(self.rests, key[self.skip :]) - 1
        require(i >= 0, "a key is led to a node that starts above it")
        return i

    def verify(self, fences: Fences, prefix: bytes) -> list[Fences]:
        """Applies the rules for every node, and returns the range of each child."""
        lower, upper = fences
        require(self.skip <= (0 if upper is None else lcp(lower, upper)), "a node skips too much")
        separators = [prefix + rest for rest in self.rests]
        require(separators[0] == lower, "a node does not start at its lower fence")
        require(all(a < b for a, b in pairwise(separators)), "separators do not ascend")
        require(upper is None or separators[-1] < upper, "a separator reaches the upper fence")
        require(self.heads == list(map(head_of, self.rests)), "a head is not its separator's")
        shared = [0, *(max(lcp(a, b) - 7, 0) for a, b in pairwise(self.rests))]
        require([tail.shared for tail in self.tails] == shared, "a tail shares the wrong length")
        return list(map(Fences, separators, [*separators[1:], upper]))
