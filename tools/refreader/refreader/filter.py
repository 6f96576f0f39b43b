"""filter.md: a blocked Bloom filter. No answer depends on it, so only verification reads it."""

from xxhash import xxh3_64_intdigest

from .conventions import ceil_div, require, split_bits
from .drawing import GOLDEN_RATIO
from .header import Kind
from .pages import File


class Filter:
    def __init__(self, file: File) -> None:
        header = file.header
        require(not header.approximate, "an approximate file has a filter")
        require(not header.ranges, "a file of ranges has a filter")
        self.seed = header.seed
        self.lines = max(1, ceil_div(header.keys * header.filter_bits, 512))
        self.words = min(max(header.filter_bits // 5, 1), 3)
        self.section = file.section(Kind.FILTER, 64 * self.lines)

    def may_hold(self, key: bytes) -> bool:
        h = xxh3_64_intdigest(key, self.seed)
        line = h * self.lines >> 64
        x = h * GOLDEN_RATIO % 2**64
        for i in range(self.words):
            *bits, place = split_bits(x >> (43 - 21 * i), 6, 6, 6, 3)
            word = self.section.integer(64 * line + 8 * place, 8)
            if not all(word >> bit & 1 for bit in bits):
                return False
        return True
