"""schemes.md: tables whose scheme turns a key into at most two candidate slots."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import isqrt

from .conventions import ceil_div, require, set_bits, split_bits
from .drawing import Generator, high, low, scale
from .header import Hash, Kind
from .pages import File, Section
from .values import Record, from_cell


class Array:
    def __init__(self, section: Section, start: int, count: int, width: int) -> None:
        self.section, self.start, self.count, self.width = section, start, count, width
        self.end = start + ceil_div(count * width, 8)

    def __getitem__(self, i: int) -> int:
        return self.section.bits(8 * self.start + i * self.width, self.width)


def arrays(file: File, kind: Kind, *shapes: tuple[int, int]) -> list[Array]:
    """Cuts a whole section into arrays, given the count and width of each."""
    section, cut, end = file.section(kind), [], 0
    for count, width in shapes:
        cut.append(Array(section, end, count, width))
        end = cut[-1].end
    require(end == section.size, f"{kind.name.lower()} is not as long as its arrays")
    return cut


class Ranks:
    def __init__(self, entries: Array, places: int, n: int) -> None:
        self.entries, self.places, self.n = entries, places, n

    @staticmethod
    def shape(places: int) -> tuple[int, int]:
        return ceil_div(places, 32), 64

    def rank(self, place: int) -> int | None:
        """`None` if the place is not occupied."""
        before, occupied = divmod(self.entries[place // 32], 2**32)
        if not occupied >> (place % 32) & 1:
            return None
        rank: int = before + (occupied % 2 ** (place % 32)).bit_count()
        require(rank < self.n, "a rank is out of range")
        return rank

    def candidates(self, place: int) -> list[int]:
        rank = self.rank(place)
        return [] if rank is None else [rank]

    def verify(self) -> None:
        total = 0
        for i in range(self.entries.count):
            before, occupied = divmod(self.entries[i], 2**32)
            require(before == total, "a running count of the ranks is wrong")
            require(32 * i + occupied.bit_length() <= self.places, "a place is out of range")
            total += occupied.bit_count()
        require(total == self.n, "the ranks do not count the keys")


class Proven(ABC):
    """What the four schemes share: the header's rules, and the cells."""

    def __init__(self, file: File, slots: int) -> None:
        self.file, header = file, file.header
        self.n, self.k, self.v = header.keys, 8 * header.key_width, header.number_bits
        require(self.n <= 2**30, "too many keys for the scheme")
        require(8 <= self.k <= 64, "the scheme does not take keys of this width")
        require(header.hash == Hash.IDENTITY, "the scheme needs the identity hash")
        require(not (header.approximate or header.dense), "the scheme is approximate or dense")
        (self.cells,) = arrays(file, Kind.CELLS, (slots, self.k + self.v))

    @abstractmethod
    def candidates(self, x: int) -> list[int]: ...

    @abstractmethod
    def verify(self) -> None: ...

    def id(self, slot: int) -> int | None:
        """`None` if the slot is vacant."""
        return slot

    def record(self, slot: int) -> Record | None:
        if (id := self.id(slot)) is None:
            return None
        x, value = split_bits(self.cells[slot], self.k, self.v)
        return from_cell(self.file, x.to_bytes(self.k // 8, "big"), value, id)

    def lookup(self, key: bytes) -> Record | None:
        for slot in self.candidates(int.from_bytes(key, "big")) if self.n else []:
            if (record := self.record(slot)) and record.key == key:
                return record
        return None

    def records(self) -> Iterator[Record]:
        return filter(None, map(self.record, range(self.cells.count)))


class Universal(Proven):
    def __init__(self, file: File) -> None:
        super().__init__(file, file.header.keys)
        state, self.m, c, self.layers = file.header.parameters
        require(1 <= self.m <= 2**30, "the number of chunks is out of range")
        require(1 <= c <= 2**16, "the size of the largest chunk is out of range")
        require(1 <= self.layers <= 256, "the number of layers is out of range")
        generator = Generator(state)
        self.split, self.pool = generator.cubic(), generator.pool()
        self.r = 2 * c * (isqrt(c - 1) + 1)
        self.chunks, self.shared, self.displacements = arrays(
            file,
            Kind.SCHEME,
            (self.m + 1, self.n.bit_length() + 14),
            (2 * self.r * self.layers, 64),
            (5 * self.n // 2 + self.m, c.bit_length()),
        )

    def chunk(self, i: int) -> tuple[int, int, int, int]:
        pair, layer, start = split_bits(self.chunks[i], 6, 8, self.n.bit_length())
        end = self.chunks[i + 1] >> 14
        require(start <= end <= self.n and layer < self.layers, f"chunk {i} is out of range")
        return pair, layer, start, end

    def candidates(self, x: int) -> list[int]:
        i = scale(self.split(x), self.m)
        pair, layer, start, end = self.chunk(i)
        size = end - start
        if size == 0:
            return []
        h, r = self.pool[pair](x), self.r
        w = self.shared[2 * r * layer + low(h, r)] ^ self.shared[2 * r * layer + r + high(h, r)]
        first = 5 * start // 2 + i
        buckets = 5 * end // 2 + i + 1 - first
        return [start + (low(w, size) + self.displacements[first + high(w, buckets)]) % size]

    def verify(self) -> None:
        for i in range(self.m):
            self.chunk(i)


class Cuckoo(Proven):
    def __init__(self, file: File) -> None:
        state, self.r, *unused = file.header.parameters
        super().__init__(file, 2 * self.r)
        require(self.n < self.r <= 2**31, "the number of slots is out of range")
        require(not any(unused), "parameters 2 and 3 are not 0")
        self.hash = Generator(state).tabulation()
        (entries,) = arrays(file, Kind.SCHEME, Ranks.shape(2 * self.r))
        self.ranks = Ranks(entries, 2 * self.r, self.n)

    def id(self, slot: int) -> int | None:
        return self.ranks.rank(slot)

    def candidates(self, x: int) -> list[int]:
        h = self.hash(x)
        return [low(h, self.r), self.r + high(h, self.r)]

    def verify(self) -> None:
        self.ranks.verify()
        for slot in range(self.cells.count):
            require(self.id(slot) is not None or self.cells[slot] == 0, "a vacant cell is not 0")


class Fks(Proven):
    def __init__(self, file: File) -> None:
        super().__init__(file, file.header.keys)
        state, self.m, *unused = file.header.parameters
        require(self.m <= 6 * self.n, "there are too many places")
        require(not any(unused), "parameters 2 and 3 are not 0")
        generator = Generator(state)
        self.top, self.pool = generator.pairwise(), generator.pool()
        shapes = (self.n + 1, self.m.bit_length() + 6), Ranks.shape(self.m)
        self.buckets, entries = arrays(file, Kind.SCHEME, *shapes)
        self.ranks = Ranks(entries, self.m, self.n)

    def bucket(self, i: int) -> tuple[int, int, int]:
        start, choice = divmod(self.buckets[i], 64)
        end = self.buckets[i + 1] // 64
        require(start <= end <= self.m, f"bucket {i} is out of range")
        return choice, start, end

    def candidates(self, x: int) -> list[int]:
        choice, start, end = self.bucket(scale(self.top(x), self.n))
        if start == end:
            return []
        return self.ranks.candidates(start + scale(self.pool[choice](x), end - start))

    def verify(self) -> None:
        self.ranks.verify()
        for i in range(self.n):
            self.bucket(i)


class Deterministic(Proven):
    def __init__(self, file: File) -> None:
        super().__init__(file, file.header.keys)
        chosen = sum(word << (64 * i) for i, word in enumerate(file.header.parameters))
        self.positions = set_bits(chosen)
        require(len(self.positions) <= 64, "the reduced key has too many bits")
        self.r = 2
        while 4**self.r < 2 * self.n * self.n:
            self.r += 1
        levels = max(1, ceil_div(len(self.positions), self.r) - 1)
        shapes = [(2**self.r, self.r)] * (2 * levels)
        *tables, entries = arrays(file, Kind.SCHEME, *shapes, Ranks.shape(2**self.r))
        self.levels = list(zip(tables[0::2], tables[1::2], strict=True))
        self.ranks = Ranks(entries, 2**self.r, self.n)

    def candidates(self, x: int) -> list[int]:
        code = codeword(x)
        z = sum((code >> position & 1) << j for j, position in enumerate(self.positions))
        node, *digits = split_bits(z, *[self.r] * (len(self.levels) + 1))
        for digit, (a, b) in zip(digits, self.levels, strict=True):
            node ^= b[digit ^ a[node]]
        return self.ranks.candidates(node)

    def verify(self) -> None:
        self.ranks.verify()


def codeword(x: int) -> int:
    code = 0
    for t in range(16):
        y = 0
        for coefficient in x.to_bytes(8, "big"):
            y = field_product(y, t) ^ coefficient
        code |= polynomial_product(y, 0x139) << (16 * t)
    return code


def polynomial_product(a: int, b: int) -> int:
    product = 0
    while b:
        if b & 1:
            product ^= a
        a, b = a << 1, b >> 1
    return product


def field_product(a: int, b: int) -> int:
    product = polynomial_product(a, b)
    while product >= 256:
        product ^= 0x11B << (product.bit_length() - 9)
    return product
