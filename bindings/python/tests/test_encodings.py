"""Options that change the file and none of its answers."""

import oneprobe
import pyarrow as pa
import pytest

PATHS = {f"/usr/share/doc/{n}/copyright": f"the package of number {n}" for n in range(5000)}


def check(path, model, absent):
    index = oneprobe.open(path, text=True)
    keys, values = [absent, *model], [None, *model.values()]
    assert index == model
    assert list(map(index.get, keys)) == index.get_many(keys) == values
    assert list(index.get_column(pa.array(keys))) == values


def test_compression_shrinks_a_build_and_a_merge(path):
    plain = path.with_name("plain.opi")
    oneprobe.build(plain, PATHS)
    oneprobe.build(path, PATHS, compress=True)
    assert path.stat().st_size < plain.stat().st_size / 2
    check(path, PATHS, "/usr")
    oneprobe.merge(path, [plain], compress=True)
    assert path.stat().st_size < plain.stat().st_size / 2


def test_filter_adds_its_bits(path):
    oneprobe.build(path, PATHS)
    without = path.stat().st_size
    oneprobe.build(path, PATHS, filter_bits=16)
    assert path.stat().st_size - without >= 2 * len(PATHS)
    check(path, PATHS, "/usr")


def test_direct_scheme_answers_but_has_no_ids(path):
    squares = {n * n: n for n in range(5000)}
    oneprobe.build(path, squares, scheme="direct")
    check(path, squares, 2)
    with pytest.raises(oneprobe.UnsupportedError):
        oneprobe.open(path).id(4)
