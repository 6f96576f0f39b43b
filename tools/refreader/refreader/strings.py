"""strings.md: keys of any length in order, in blocks that a prefix B-tree leads to."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from . import compression
from .conventions import Cursor, ceil_div, require
from .header import Hash, Kind
from .nodes import Entry, Fences, Node, lcp, read_column, read_front_coded
from .pages import File
from .values import Record, check_key, from_cell, from_field

FANOUT = 32
NODE_BYTES = 272


class Level(NamedTuple):
    start: int
    nodes: int
    children: int


class Run(NamedTuple):
    # The `shared` of each record's key.
    shared: list[int]
    records: list[Record]


class Block(NamedTuple):
    prefix: bytes
    node: Node
    runs: list[Run]


class Strings:
    def __init__(self, file: File) -> None:
        self.file, self.header = file, file.header
        header = self.header
        self.n, self.block_count = header.keys, header.parameters[0]
        require(ceil_div(self.n, 1024) <= self.block_count <= self.n, "too few or many blocks")
        require(not 1 <= header.key_width <= 16, "the layout does not take keys of this width")
        require(header.hash == Hash.PREFIX, "the layout needs the prefix hash")
        require(not header.repeated or header.values_fit, "more values than bytes")
        self.blocks = file.section(Kind.BLOCKS)
        require((self.blocks.size == 0) == (self.block_count == 0), "blocks without keys")
        self.separators = file.section(Kind.SEPARATORS)

        counts = [self.block_count]
        while counts[0] > 1:
            counts.insert(0, ceil_div(counts[0], FANOUT))
        self.levels: list[Level] = []
        self.tail_area = 16 * (self.block_count + 1)
        for nodes, children in pairwise(counts):
            self.levels.append(Level(self.tail_area, nodes, children))
            self.tail_area += NODE_BYTES * nodes
        require(self.tail_area <= self.separators.size, "the separators are too short")
        # Every question decodes whole nodes and a block, and verification asks one for each key.
        self.node = lru_cache(maxsize=64)(self.read_node)
        self.block = lru_cache(maxsize=64)(self.read_block)

    def boundary(self, b: int) -> tuple[int, int]:
        """An offset into `blocks`, and a rank."""
        return self.separators.integer(16 * b, 8), self.separators.integer(16 * b + 8, 8)

    def read_node(self, level: Level, j: int) -> Node:
        cursor = Cursor(self.separators.read(level.start + NODE_BYTES * j, NODE_BYTES), "a node")
        skip, _, length, offset = map(cursor.integer, (2, 2, 4, 8))
        heads = cursor.packed(min(FANOUT, level.children - FANOUT * j), 64)
        return Node(skip, heads, self.separators.read(self.tail_area + offset, length))

    def read_block(self, b: int) -> Block:
        (start, rank), (end, end_rank) = self.boundary(b), self.boundary(b + 1)
        require(1 <= end_rank - rank <= 1024 and end_rank <= self.n, f"block {b} has wrong ranks")
        require(b > 0 or (start, rank) == (0, 0), "the first block is out of place")
        if b == self.block_count - 1:
            require((end, end_rank) == (self.blocks.size, self.n), "the last block ends early")
        data = self.blocks.read(start, end - start)

        cursor, run_count = Cursor(data, f"block {b}"), ceil_div(end_rank - rank, FANOUT)
        skip = cursor.integer(2)
        heads, starts = cursor.packed(run_count, 64), cursor.packed(run_count, 24)
        prefix = cursor.take(skip)
        places = list(pairwise([cursor.at, *starts, len(data)]))
        require(all(start <= end for start, end in places), f"a run of block {b} is out of place")
        tails, *stored_runs = (data[start:end] for start, end in places)
        node = Node(skip, heads, tails)

        runs = []
        for i, stored in enumerate(stored_runs):
            ranks = range(rank, end_rank)[FANOUT * i : FANOUT * (i + 1)]
            runs.append(self.read_run(Cursor(stored, "a run"), prefix + node.rests[i], ranks))
        key_bytes = sum(len(record.key) for run in runs for record in run.records)
        require(key_bytes <= 2**20, f"the keys of block {b} are too long")
        return Block(prefix, node, runs)

    def read_run(self, cursor: Cursor, separator: bytes, ranks: range) -> Run:
        entries = read_front_coded(cursor, len(ranks))
        keys, key = [], separator
        for shared, suffix in entries:
            key = Entry(shared, compression.decode(self.file, Kind.KEY_TOKENS, suffix)).after(key)
            check_key(self.file, key)
            keys.append(key)
        if self.header.stores_bytes:
            records = self.read_fields(cursor, keys, ranks)
        else:
            numbers = self.read_numbers(cursor, len(keys))
            records = [from_cell(self.file, *row) for row in zip(keys, numbers, ranks, strict=True)]
        cursor.finish()
        return Run([entry.shared for entry in entries], records)

    def read_numbers(self, cursor: Cursor, c: int) -> list[int]:
        if self.header.stores_nothing:
            return [0] * c
        w, m = cursor.integer(1), cursor.integer(1)
        require(w <= 64 and m <= 8, "the numbers of a run are too wide")
        base = cursor.integer(m)
        numbers = [base + offset for offset in cursor.packed(c, w)]
        require(max(numbers).bit_length() <= self.header.number_bits, "a number is too wide")
        return numbers

    def read_fields(self, cursor: Cursor, keys: list[bytes], ranks: range) -> list[Record]:
        in_line = [cursor.take(length) for length in read_column(cursor, len(keys))]
        mask = cursor.integer(4) if cursor.left else 0
        return [
            from_field(self.file, key, in_line[i], bool(mask >> i & 1), ranks[i])
            for i, key in enumerate(keys)
        ]

    def floor(self, key: bytes) -> Record | None:
        if self.n == 0:
            return None
        j = 0
        for level in self.levels:
            j = FANOUT * j + self.node(level, j).child(key)
        block = self.block(j)
        i = block.node.child(key)
        records = block.runs[i].records
        if passed := bisect_right(records, key, key=lambda record: record.key):
            return records[passed - 1]
        return self.select(self.boundary(j)[1] + FANOUT * i - 1)

    def lookup(self, key: bytes) -> Record | None:
        record = self.floor(key)
        return record if record and record.key == key else None

    def select(self, rank: int) -> Record | None:
        if not 0 <= rank < self.n:
            return None
        b = bisect_right(range(self.block_count), rank, key=lambda b: self.boundary(b)[1]) - 1
        require(b >= 0, "the first block's rank is not 0")
        run, i = divmod(rank - self.boundary(b)[1], FANOUT)
        return self.block(b).runs[run].records[i]

    def records(self) -> Iterator[Record]:
        for b in range(self.block_count):
            for run in self.block(b).runs:
                yield from run.records

    def verify(self) -> None:
        ranges = [Fences(b"", None)] if self.block_count else []
        for level in self.levels:
            parents, ranges = ranges, []
            for j, fences in enumerate(parents):
                node = self.node(level, j)
                ranges += node.verify(fences, fences.lower[: node.skip])
        previous = None
        for b, fences in enumerate(ranges):
            prefix, node, runs = self.block(b)
            for run, (separator, _) in zip(runs, node.verify(fences, prefix), strict=True):
                expected = b"" if previous is None else run.records[0].key[: run.shared[0] + 1]
                require(separator == expected, "a run's separator is not that of its first key")
                for shared, record in zip(run.shared, run.records, strict=True):
                    common = lcp(previous or b"", record.key)
                    may_exceed = b > 0 and record is runs[0].records[0]
                    fits = shared >= common if may_exceed else shared == common
                    require(fits, "a key shares too little")
                    previous = record.key
