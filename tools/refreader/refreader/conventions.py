"""FORMAT.md, "Conventions": the four refusals, and numbers in strings of bytes."""


class Refusal(Exception):
    """The file cannot be read. The subclass is the kind."""


class NotAnIndex(Refusal):
    """The file does not start with the magic."""


class Truncated(Refusal):
    """The file ends early."""


class NewerVersion(Refusal):
    """The file needs something that version 1 does not define."""


class Damaged(Refusal):
    """The file breaks any other rule."""


def require(holds: bool, fault: str) -> None:
    """The specification's "refuse unless"."""
    if not holds:
        raise Damaged(fault)


def ceil_div(a: int, b: int) -> int:
    return (a + b - 1) // b


def little(data: bytes) -> int:
    return int.from_bytes(data, "little")


def split_bits(number: int, *widths: int) -> list[int]:
    """Cuts `number` into fields of these widths, the least significant first."""
    fields = []
    for width in widths:
        fields.append(number % 2**width)
        number >>= width
    return fields


def set_bits(number: int) -> list[int]:
    """The positions of the bits that are set, in rising order."""
    return [j for j in range(number.bit_length()) if number >> j & 1]


def utf8(data: bytes, name: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        raise Damaged(f"{name} is not UTF-8") from None


class Cursor:
    """Reads a structure from its start, and refuses to pass its end."""

    def __init__(self, data: bytes, name: str) -> None:
        self.data, self.name, self.at = data, name, 0

    @property
    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, size: int) -> bytes:
        if size > self.left:
            raise Damaged(f"{self.name} ends early")
        self.at += size
        return self.data[self.at - size : self.at]

    def integer(self, size: int) -> int:
        return little(self.take(size))

    def packed(self, count: int, width: int) -> list[int]:
        """`count` numbers of `width` bits, padded to a whole byte."""
        return split_bits(self.integer(ceil_div(count * width, 8)), *[width] * count)

    def leb128(self) -> int:
        number = 0
        for i in range(5):
            more, bits = divmod(self.integer(1), 128)
            number |= bits << (7 * i)
            if not more:
                return number
        raise Damaged(f"a number in {self.name} has more than 5 bytes")

    def finish(self) -> None:
        require(self.left == 0, f"{self.name} has bytes left over")
