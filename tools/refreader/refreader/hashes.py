"""FORMAT.md, "Hashes": from a key to its `order` and `extra`, and back."""

from xxhash import xxh3_64_intdigest, xxh3_128_intdigest

from .conventions import ceil_div
from .header import Hash

MULTIPLIER = 0xC4CEB9FE1A85EC53


def hash_key(function: Hash, seed: int, key: bytes) -> tuple[int, int]:
    """The key's `order` and `extra`."""
    if function == Hash.XXH3_64:
        return xxh3_64_intdigest(key, seed), 0
    if function == Hash.XXH3_128:
        return halves(xxh3_128_intdigest(key, seed))
    if function == Hash.PREFIX:
        return int.from_bytes(key[:8].ljust(8, b"\0"), "big"), 0
    head, w = int.from_bytes(key[:8], "big"), 8 * len(key[:8])
    low, high = hash_tail(seed, key[8:])
    if function == Hash.PERMUTATION:
        head = permute(head ^ ((seed ^ low) >> (64 - w)), w, MULTIPLIER)
    return head << (64 - w), high


def recover_key(function: Hash, seed: int, h: int, w: int, tail: bytes) -> bytes:
    """The key that has this tail, and `h` as the top `w` bits of its `order`."""
    if function == Hash.PERMUTATION:
        low, _ = hash_tail(seed, tail)
        # The steps read the same backwards, so the inverse multiplier undoes them.
        h = permute(h, w, pow(MULTIPLIER, -1, 1 << w)) ^ ((seed ^ low) >> (64 - w))
    return h.to_bytes(w // 8, "big") + tail


def hash_tail(seed: int, tail: bytes) -> tuple[int, int]:
    return halves(xxh3_128_intdigest(tail, seed)) if tail else (0, 0)


def halves(number: int) -> tuple[int, int]:
    return number % 2**64, number >> 64


def permute(x: int, w: int, multiplier: int) -> int:
    def times(x: int) -> int:
        return x * multiplier % (1 << w)

    def fold(x: int) -> int:
        return x ^ (x >> ceil_div(w, 2))

    return times(fold(times(fold(times(x)))))


def scramble(z: int) -> int:
    """The finaliser of SplitMix64, which several chapters use."""
    a = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9 % 2**64
    b = (a ^ (a >> 27)) * 0x94D049BB133111EB % 2**64
    return b ^ (b >> 31)
