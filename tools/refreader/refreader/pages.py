"""FORMAT.md, "Checksums": sections whose bytes are given out only from pages that match."""

from dataclasses import dataclass
from zlib import crc32

from .conventions import Damaged, ceil_div, little, require
from .header import PAGE, Header, Kind


class File:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.header = Header(data)
        self.end = self.header.rows[-1].offset
        self.matched: set[int] = set()

    def section(self, kind: Kind, size: int | None = None) -> "Section":
        """A section that must be there, with `size` bytes if that is given."""
        for row in self.header.rows:
            if row.kind == kind:
                require(size in (None, row.size), f"{kind.name.lower()} has the wrong length")
                return Section(self, kind, row.offset, row.size)
        raise Damaged(f"there is no {kind.name.lower()} section")

    def read(self, start: int, end: int) -> bytes:
        for page in range(start // PAGE, ceil_div(end, PAGE)):
            if page not in self.matched:
                self.check_page(page)
        return self.data[start:end]

    def check_page(self, page: int) -> int:
        """Returns the page's CRC-32."""
        start, end = max(PAGE * page, self.header.size), min(PAGE * (page + 1), self.end)
        checksum = crc32(self.data[start:end])
        entry = little(self.data[self.end + 4 * page : self.end + 4 * page + 4])
        require(entry == checksum ^ self.header.file_id, f"page {page} fails its checksum")
        self.matched.add(page)
        return checksum

    def verify(self) -> None:
        pages = range(ceil_div(self.end, PAGE))
        checksums = b"".join(self.check_page(page).to_bytes(4, "little") for page in pages)
        require(crc32(checksums) == self.header.file_id, "the file id is not that of the pages")


@dataclass
class Section:
    file: File
    kind: Kind
    offset: int
    size: int

    def read(self, start: int, size: int) -> bytes:
        if not start <= start + size <= self.size:
            raise Damaged(f"{self.kind.name.lower()} lacks bytes {start} to {start + size}")
        return self.file.read(self.offset + start, self.offset + start + size)

    def whole(self) -> bytes:
        return self.read(0, self.size)

    def integer(self, start: int, size: int) -> int:
        return little(self.read(start, size))

    def bits(self, start: int, count: int) -> int:
        """The number in `count` bits from bit `start`."""
        covering = self.integer(start // 8, ceil_div(start % 8 + count, 8))
        return (covering >> start % 8) % (1 << count)
