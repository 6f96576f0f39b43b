"""Indexes of ranges."""

from ipaddress import ip_address, ip_network

import oneprobe
import pandas as pd
import pyarrow as pa
import pytest


def test_narrowest_range_answers_and_a_gap_is_absent(path):
    networks = {
        ip_network("10.0.0.0/8"): "office",
        "10.1.0.0/24": "lab",
        "10.2.0.1 - 10.2.0.9": "hall",
        ("2001:db8::", ip_address("2001:db8::ff")): "six",
        ip_address("9.9.9.9"): "one",
    }
    oneprobe.build(path, networks, ranges=True, value_type="text")
    index = oneprobe.open(path)
    asked = ["10.255.255.255", "10.1.0.255", "10.2.0.9", "2001:db8::7", "9.9.9.9", "11.0.0.0"]
    answers = ["office", "lab", "hall", "six", "one", None]
    assert list(map(index.get, asked)) == list(index.get_column(pa.array(asked))) == answers
    assert index.piece("10.0.0.5") == (
        (ip_address("10.0.0.0"), ip_address("10.0.255.255")),
        "office",
    )
    assert index.piece("11.0.0.0") is None

    expected = path.read_bytes()
    oneprobe.build(path, index.pieces(), ranges=True, value_type="text")
    assert path.read_bytes() == expected


@pytest.mark.parametrize("frame", [pa.table, pd.DataFrame])
def test_table_gives_ranges_in_two_columns_or_as_text(path, frame):
    table = frame({"lo": [-9, 4], "hi": [-2, 4], "span": ["-9--2", "4"], "v": ["a", "b"]})
    for columns in ({"key": "lo", "end": "hi"}, {"key": "span", "key_type": "i64"}):
        oneprobe.build(path, table, value="v", ranges=True, **columns)
        assert list(oneprobe.open(path).pieces()) == [((-9, -2), "a"), ((4, 4), "b")]
    with pytest.raises(TypeError, match="ranges=True"):
        oneprobe.build(path, table, key="lo", end="hi")


def test_networks_alone_make_a_set(path):
    oneprobe.build(path, [ip_network("::/0")], ranges=True)
    assert oneprobe.open(path)["ffff::1"] is True


@pytest.mark.parametrize(
    ("ranges", "exception", "message"),
    [
        (["10.0.0.1/8"], ValueError, "host bits"),
        (["10.0.0.0/33"], ValueError, "not a network"),
        ([(5, 4)], ValueError, "at item 0"),
        ([(1, 5), (9, 9), (4, 7)], oneprobe.DuplicateKeyError, "item 2 .* item 0"),
    ],
)
def test_bad_ranges_are_refused(path, ranges, exception, message):
    with pytest.raises(exception, match=message):
        oneprobe.build(path, [(keys, 1) for keys in ranges], ranges=True)
