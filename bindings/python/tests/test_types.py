"""Signed, floating-point, text and vector types, through Python objects."""

import math
import struct
from decimal import Decimal
from ipaddress import ip_address, ip_interface

import numpy as np
import oneprobe
import pytest


@pytest.mark.parametrize(
    ("model", "key_type", "value_type"),
    [
        ({"é": "Lomé", "": ""}, "text", "text"),
        ({-(2**31): -(2**63), 0: 0, 2**31 - 1: 2**63 - 1}, "i32", "int"),
        ({-(2**63): 0.5, -1: -math.inf, 2**63 - 1: 2.0**127}, "i64", "f32"),
        ({"a": [1.0, -2.5], "b": [0.0, 3.0]}, "text", "vector"),
    ],
)
def test_values_come_back_as_they_went_in(path, model, key_type, value_type):
    oneprobe.build(path, model, key_type=key_type, value_type=value_type)
    index = oneprobe.open(path)
    assert (index.key_type, index.value_type) == (key_type, value_type)
    assert index == model
    assert index.get_many(model) == list(index.get_column(model)) == list(model.values())


def test_floats_keep_their_bits(path):
    bits = [0, 1 << 63, 0x7FF8_0000_0000_0123, 1]
    floats = struct.unpack("4d", struct.pack("4Q", *bits))
    oneprobe.build(path, enumerate(floats))
    index = oneprobe.open(path)
    assert struct.pack("4d", *(index[key] for key in range(4))) == struct.pack("4Q", *bits)


def test_signed_keys_are_in_numeric_order(path):
    oneprobe.build(path, [5, -7, 0, -(2**63)], key_type="i64", ordered=True)
    index = oneprobe.open(path)
    assert list(index) == [-(2**63), -7, 0, 5]
    assert (index.floor(-1), 2**63 in index) == ((-7, True), False)


@pytest.mark.parametrize(("value_type", "dtype"), [("int", "i8"), ("f32", "f4"), ("f64", "f8")])
def test_array_of_signed_keys_gives_an_array_of_the_values(path, value_type, dtype):
    oneprobe.build(path, {-3: -9, 2: 4}, key_type="i32", value_type=value_type)
    answers = np.asarray(oneprobe.open(path).get_many(np.array([2, 2**40, -3]), -1))
    assert (answers.dtype, answers.tolist()) == (dtype, [4, -1, -9])


def test_vectors_are_any_sequences_of_numbers(path):
    vectors = [(1, 2), np.array([1, 2], "f4"), np.array([1, 2], ">f4"), np.array([1.0, 0, 2])[::2]]
    oneprobe.build(path, enumerate(vectors))
    assert list(oneprobe.open(path).values()) == [[1.0, 2.0]] * 4


@pytest.mark.parametrize(
    ("items", "options", "exception", "message"),
    [
        ([b"\xff"], {"key_type": "text"}, TypeError, "UTF-8"),
        ({1: b"\xff"}, {"value_type": "text"}, TypeError, "UTF-8"),
        ([2**31], {"key_type": "i32"}, OverflowError, "no i32 key"),
        ({1: 2**63}, {"value_type": "int"}, OverflowError, "no int value"),
        ({1: 1e39}, {"value_type": "f32"}, OverflowError, "no f32 value"),
        ({1: 1, 2: 2.5}, {}, TypeError, "at item 1"),
        ({1: Decimal("0.1")}, {}, TypeError, "got Decimal"),
        ({1: [1.0], 2: [1.0, 2.0]}, {}, ValueError, "vector of 1 numbers, got 2"),
        ({1: []}, {}, ValueError, "from 1 to 65535"),
        ({1: "ab"}, {"value_type": "vector"}, TypeError, "expected vectors"),
    ],
)
def test_what_a_type_cannot_hold_is_refused(path, items, options, exception, message):
    with pytest.raises(exception, match=message):
        oneprobe.build(path, items, **options)


@pytest.mark.parametrize(
    "address",
    [ip_interface("192.0.2.1/24"), ip_address("fe80::1%eth0"), "192.0.2.1/24", "fe80::1%eth0"],
)
def test_address_with_a_prefix_or_zone_is_refused(path, address):
    with pytest.raises(ValueError, match="prefix or a zone"):
        oneprobe.build(path, [address], key_type="ip")
    oneprobe.build(path, ["192.0.2.1", "fe80::1"], key_type="ip")
    with pytest.raises(ValueError, match="prefix or a zone"):
        oneprobe.open(path).get(address)
