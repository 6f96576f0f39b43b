"""Ordered indexes, beside a sorted list."""

import oneprobe
import pytest

NUMBERS = list(range(-900, 900, 7))


def check_searches(index, keys, queries):
    """Each key's value is its rank."""
    records = list(zip(keys, range(len(keys)), strict=True))
    below = [[record for record in records if record[0] <= query] for query in queries]
    floors = [found[-1] if found else None for found in below]
    assert index.floor_many(queries) == [index.floor(query) for query in queries] == floors
    for query in queries:
        rest = [record for record in records if record[0] >= query]
        assert index.ceiling(query) == next(iter(rest), None)
        assert index.rank(query) == len(records) - len(rest)
        assert list(index.scan(from_=query)) == rest
        assert list(index.scan(to=query, reverse=True)) == records[: index.rank(query)][::-1]
    assert [index.select(rank) for rank in range(len(keys))] == records


def test_integers(path):
    oneprobe.build(path, zip(NUMBERS, range(1000), strict=False), key_type="i32", ordered=True)
    check_searches(oneprobe.open(path), NUMBERS, [-901, -900, -1, 3, 899, 2000])


def test_digests_are_scanned_by_their_first_digits(path):
    oneprobe.build(path, ["abff", "ab00", "ac00", "aaff"], key_type="hex", ordered=True)
    index = oneprobe.open(path, text=True)
    assert [key for key, _ in index.scan(prefix="AB")] == ["ab00", "abff"]


def test_keys_declared_sorted_are_checked(path):
    with pytest.raises(ValueError, match="not sorted"):
        oneprobe.build(path, [2, 1], ordered=True, sorted=True)


@pytest.mark.parametrize("compress", [False, True])
def test_strings(path, compress):
    words = sorted({"a", "a\0", "ab", "é", *(f"key{number}" for number in range(2000))})
    records = zip(words, range(len(words)), strict=True)
    oneprobe.build(path, records, key_type="text", ordered=True, compress=compress)
    index = oneprobe.open(path)
    check_searches(index, words, ["", "a", "aa", "key1999", "key5x", "z", "ü"])
    assert [key for key, _ in index.scan(prefix="a", reverse=True)] == ["ab", "a\0", "a"]
    assert (index.longest_prefix("abc"), index.longest_prefix("b")) == (("ab", 2), None)
