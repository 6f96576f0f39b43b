"""Collections: shards, updates and versions."""

import pickle
import random
import shutil

import oneprobe
import pyarrow as pa
import pytest

MODEL = {number * 3: b"value %d" % number for number in range(500)}


@pytest.fixture
def folder(tmp_path):
    oneprobe.build(tmp_path / "collection", MODEL, shards=4, metadata={"a": "b"})
    return tmp_path / "collection"


@pytest.mark.parametrize("options", [{}, {"ordered": True}, {"compress": True}])
def test_updates_compactions_and_rollbacks_match_a_dict(path, options):
    rng, versions = random.Random(1), [MODEL]
    oneprobe.build(path, MODEL, shards=3, **options)
    index = oneprobe.open(path)
    for step in range(12):
        if step % 6 == 3:
            oneprobe.rollback(path)
            versions.pop()
        elif step % 6 == 5:
            oneprobe.compact(path, memory="64M")
        else:
            items = {rng.randrange(2000): b"step %d" % step for _ in range(50)}
            removed = [rng.randrange(2000) for _ in range(50)]
            oneprobe.update(path, items, remove=removed)
            versions.append({k: v for k, v in (versions[-1] | items).items() if k not in removed})
        assert (index.refresh(), index.refresh()) == (True, False)
        model, keys = versions[-1], range(2000)
        assert (len(index), dict(index.items())) == (len(model), model)
        expected = [model.get(key) for key in keys]
        assert [index.get(key) for key in keys] == index.get_many(keys) == expected
        assert list(index.get_column(keys)) == expected
    index.verify()


def test_collection_reads_as_a_file_does(folder):
    index = pickle.loads(pickle.dumps(oneprobe.open(folder, mmap=False)))
    assert len(list(folder.glob("shard-*.opi"))) == 4
    assert (index[3], 3 in index, 4 in index, index.get_all(3)) == (
        MODEL[3],
        True,
        False,
        [MODEL[3]],
    )
    assert (index.key_type, index.value_type, index.metadata) == ("u64", "bytes", {"a": "b"})
    assert "4 shards of u64 keys" in repr(index)


def test_ordered_searches_see_through_shards_and_layers(path):
    oneprobe.build(path, MODEL, shards=4, ordered=True)
    oneprobe.update(path, {7: b"new"}, remove=[0, 9])
    index = oneprobe.open(path)
    assert (index.floor(11), index.ceiling(8)) == ((7, b"new"), (12, MODEL[12]))
    assert index.floor_many([2, 11]) == [None, (7, b"new")]
    assert [key for key, _ in index.scan(to=13, reverse=True)] == [12, 7, 6, 3]


def test_reader_keeps_its_version_until_refreshed_and_an_iterator_for_ever(folder):
    index = oneprobe.open(folder)
    items, generation = iter(index.items()), index.generation
    oneprobe.update(folder, {3: b"new"})
    assert (index[3], index.refresh(), index[3]) == (MODEL[3], True, b"new")
    assert index.generation > generation
    assert dict(items) == MODEL


def test_file_refreshes_once_it_is_replaced(path):
    oneprobe.build(path, {1: 1})
    index = oneprobe.open(path)
    assert (index.refresh(), index.generation) == (False, None)
    oneprobe.build(path, {1: 2})
    assert (index[1], index.refresh(), index[1]) == (1, True, 2)


def test_version_that_was_compacted_away_is_an_error_and_no_miss(folder):
    index = oneprobe.open(folder)
    oneprobe.update(folder, {3: b"new"})
    oneprobe.compact(folder)
    with pytest.raises(oneprobe.SupersededError, match="refresh"):
        index.get(3)
    assert (index.refresh(), index[3]) == (True, b"new")


def test_swapped_shard_is_an_error(folder):
    first, second, *_ = sorted(folder.glob("shard-*.opi"))
    shutil.copy(second, first)
    with pytest.raises(oneprobe.FormatError, match=first.name):
        oneprobe.open(folder).get_many(MODEL)


def test_url_of_a_folder_opens_and_refreshes(folder, host):
    index = oneprobe.open(f"http://{host}/{folder.name}")
    assert index.get_many([3, 4]) == [MODEL[3], None]
    oneprobe.update(folder, {4: b"new"}, remove=[3])
    assert (index.refresh(), index.get_many([3, 4])) == (True, [None, b"new"])


def test_tables_build_and_update_and_a_set_takes_keys(path, tmp_path):
    oneprobe.build(path, pa.table({"k": ["a", "b"], "v": [-1, 2]}), shards=2)
    change = pa.table({"v": [5, None], "k": ["c", "a"]})
    oneprobe.update(path, change, key="k", value="v", skip_nulls=True, remove=pa.array(["b"]))
    assert oneprobe.open(path) == {"a": -1, "c": 5}

    oneprobe.build(tmp_path / "set", [1, 2], shards=2)
    oneprobe.update(tmp_path / "set", {3: "not a value"}, remove=[1])
    assert sorted(oneprobe.open(tmp_path / "set")) == [2, 3]


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"items": [(1, b"a"), (1, b"b")]}, oneprobe.DuplicateKeyError),
        ({"items": {1: 2}}, TypeError),
        ({"items": {1: b"a"}, "remove": [None]}, ValueError),
        ({"items": {1: b"a"}, "compress": True}, TypeError),
    ],
)
def test_failed_update_changes_nothing(folder, arguments, error):
    before = sorted(folder.iterdir())
    with pytest.raises(error):
        oneprobe.update(folder, **arguments)
    assert (sorted(folder.iterdir()), oneprobe.open(folder)) == (before, MODEL)


@pytest.mark.parametrize("name", ["id", "id_many", "rank", "select", "longest_prefix", "piece"])
def test_lookup_that_does_not_compose_is_refused_by_name(folder, name):
    with pytest.raises(oneprobe.UnsupportedError, match=f"^{name} needs a single index file"):
        getattr(oneprobe.open(folder), name)([3] if name == "id_many" else 3)


def test_write_that_does_not_compose_is_refused(folder, path):
    with pytest.raises(ValueError, match="ranges cannot be cut into shards"):
        oneprobe.build(path, {(1, 2): b"a"}, ranges=True, shards=2)
    with pytest.raises(oneprobe.UnsupportedError, match=r"^merge needs"):
        oneprobe.merge(path, [folder])
    with pytest.raises(oneprobe.UnsupportedError, match="no earlier version"):
        oneprobe.rollback(folder)
    oneprobe.build(path, MODEL)
    with pytest.raises(oneprobe.UnsupportedError, match="not a collection"):
        oneprobe.update(path, MODEL)
    oneprobe.build(folder, list(MODEL), fingerprint_bits=16, shards=2)
    assert 3 in oneprobe.open_approximate(folder)
    with pytest.raises(oneprobe.UnsupportedError, match="approximate"):
        oneprobe.update(folder, [1])
