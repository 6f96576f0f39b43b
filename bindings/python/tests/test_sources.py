"""Opening bytes and URLs."""

import pickle
from importlib.metadata import version

import oneprobe
import pytest

MODEL = {number: b"value %d" % number for number in range(3000)}


@pytest.fixture
def contents(path):
    oneprobe.build(path, MODEL, ordered=True, metadata={"a": "b"})
    return path.read_bytes()


@pytest.mark.usefixtures("contents")
def test_url_answers_as_the_file_does(host, path):
    index = pickle.loads(pickle.dumps(oneprobe.open(f"http://{host}/index.opi")))
    assert (index[2999], 7 in index, index.get_all(9)) == (MODEL[2999], True, [MODEL[9]])
    assert (index.floor(5000), index.rank(7)) == ((2999, MODEL[2999]), 7)
    assert (index.metadata, next(index.scan(from_=1500))) == ({"a": "b"}, (1500, MODEL[1500]))
    assert index.get_many([1, 5000]) == list(index.get_column([1, 5000])) == [MODEL[1], None]
    assert dict(index.items()) == MODEL
    oneprobe.merge(path, [index], remove=range(1, 3000))
    assert oneprobe.open(path) == {0: MODEL[0]}


@pytest.mark.usefixtures("contents")
def test_secrets_of_a_url_reach_no_message(host):
    assert "secret" not in repr(oneprobe.open(f"http://me:secret@{host}/index.opi?sig=secret"))
    with pytest.raises(FileNotFoundError) as raised:
        oneprobe.open(f"http://me:secret@{host}/absent.opi?sig=secret")
    assert raised.value.filename == f"http://{host}/absent.opi"
    assert "secret" not in str(raised.value)


def test_bytes_open_and_pickle_and_later_changes_do_not_reach_them(contents):
    changing = bytearray(contents)
    indexes = [oneprobe.open(it) for it in (contents, changing, memoryview(changing))]
    changing[:] = bytes(len(changing))
    assert [*indexes, pickle.loads(pickle.dumps(indexes[0]))] == [MODEL] * 4


@pytest.mark.parametrize("mmap", [True, False])
def test_os_error_has_the_filename(path, mmap):
    with pytest.raises(FileNotFoundError) as raised:
        oneprobe.open(path, mmap=mmap)
    assert raised.value.filename == str(path)


def test_version_is_that_of_the_distribution():
    assert oneprobe.__version__ == version("oneprobe")
