"""tokens.md: a dictionary of tokens, and the compressed strings made of their codes."""

from .conventions import Cursor, require

VERBATIM = 255


class Dictionary:
    def __init__(self, data: bytes) -> None:
        cursor = Cursor(data, "a dictionary")
        self.s, n = cursor.integer(1), cursor.integer(2)
        require(self.s <= 254, "a dictionary has too many one-byte codes")
        require(self.s <= n <= self.s + 256 * (254 - self.s), "a dictionary's count is impossible")
        entries, token = [], b""
        for _ in range(n):
            shared, added = divmod(cursor.integer(1), 16)
            require(shared <= len(token), "a token shares more than the one before has")
            require(1 <= shared + added <= 15, "a token is empty or too long")
            token = token[:shared] + cursor.take(added)
            entries.append(token)
        cursor.finish()
        self.table = [*entries[: self.s], *(bytes([b]) for b in range(256)), *entries[self.s :]]

    def decode(self, codes: bytes) -> bytes:
        if codes and codes[0] == VERBATIM:
            return codes[1:]
        cursor, tokens = Cursor(codes, "a compressed string"), []
        while cursor.left:
            index = cursor.integer(1)
            if index >= self.s:
                index = self.s + 256 * (index - self.s) + cursor.integer(1)
            require(index < len(self.table), "a code is outside the table")
            tokens.append(self.table[index])
        return b"".join(tokens)
