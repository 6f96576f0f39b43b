"""Spark with executor processes on loopback. `.ci/steps/spark.sh` provides the S3 server."""

import os
import subprocess
from pathlib import Path

import oneprobe
import pytest
from oneprobe.spark import _job, _stores, _write, lookup, write
from pyspark.errors import PythonException
from pyspark.sql import SparkSession

ROWS = 3000
MODEL = {number * 7 - 100: f"name {number}" for number in range(ROWS)}


@pytest.fixture(scope="session")
def spark():
    builder = SparkSession.builder.master("local-cluster[2,1,1024]")
    settings = {
        "spark.ui.enabled": "false",
        "spark.task.maxFailures": "2",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "400",
        # Starting takes most of the time, and the optimising compiler only adds to that.
        "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
    }
    with builder.config(map=settings).getOrCreate() as session:
        yield session


@pytest.fixture
def users(spark):
    rows = spark.range(ROWS, numPartitions=2)
    return rows.selectExpr("id * 7 - 100 AS `user.id`", "concat('name ', id) AS name")


@pytest.fixture
def bucket(request):
    """The URL of a new folder in S3, and where the server keeps it."""
    name = request.node.originalname
    return f"s3://bucket/{name}", Path(os.environ["BUCKET_FOLDER"], name)


@pytest.fixture(params=["folder", "s3"])
def place(request, tmp_path):
    return request.getfixturevalue("bucket") if request.param == "s3" else (tmp_path, tmp_path)


def shards_in(folder):
    return [file.read_bytes() for file in sorted(folder.glob("shard-*.opi"))]


def test_task_that_dies_after_writing_is_retried_and_shards_are_those_of_one_machine(
    users, place, monkeypatch, tmp_path_factory
):
    (path, folder), scratch = place, tmp_path_factory.mktemp("scratch")

    class DyingJob(_job.Job):
        def write_part(self, shard, batches, threads):
            name, part = super().write_part(shard, batches, threads)
            if shard == 1 and not (scratch / "died").exists():
                (scratch / "died").write_text(name)
                os._exit(1)
            return name, part

    monkeypatch.setattr(_write, "Job", DyingJob)
    write(users, path, key="user.id", value="name", shards=3, filter_bits=8)

    types = {"key_type": "i64", "value_type": "text"}
    oneprobe.build(scratch / "alone", MODEL, shards=3, filter_bits=8, **types)
    assert len(shards_in(folder)) == 3
    assert shards_in(folder) == shards_in(scratch / "alone")
    flags = ["--shards", "3", "--filter", "8", "--key-type", "i64", "--value-type", "text"]
    rows = "".join(f"{key}\t{value}\n" for key, value in MODEL.items())
    command = [os.environ["IDXTOOL"], "build", "--quiet", "-o", scratch / "cli", *flags]
    subprocess.run(command, input=rows.encode(), check=True)
    assert shards_in(folder) == shards_in(scratch / "cli")
    assert not list(folder.rglob((scratch / "died").read_text()))
    assert oneprobe.open(path) == MODEL


def test_layer_in_s3_is_looked_up_without_a_shuffle(spark, bucket):
    path, _ = bucket
    oneprobe.build(bucket[1], {1: "one", 2: "two"}, shards=2, key_type="i64")
    changes = spark.sql("VALUES (2, 'old'), (3, 'three'), (2, 'new'), (4, NULL) AS t(k, v)")
    write(changes, path, key="k", value="v", update=True, duplicates="last", skip_nulls=True)

    found = lookup(spark.range(5).selectExpr("nullif(id, 0) AS id"), path, key="id", text=True)
    assert dict(found.collect()) == {None: None, 1: "one", 2: "new", 3: "three", 4: None}
    assert "Exchange" not in found._jdf.queryExecution().executedPlan().toString()


def test_repeated_keys_keep_their_order_across_partitions_and_packs(spark, tmp_path):
    # Each task gathers rows twice, and each of its shards takes many packs.
    rows = spark.range(24_000, numPartitions=2).selectExpr("id % 7 AS k", "lpad(id, 1000) AS v")
    write(rows, tmp_path, key="k", value="v", shards=3, duplicates="all")
    index = oneprobe.open(tmp_path)
    for key in range(7):
        assert [int(value) for value in index.get_all(key)] == list(range(key, 24_000, 7))


def test_writer_that_loses_a_race_in_s3_fails_and_leaves_the_winner(spark, bucket, monkeypatch):
    path, folder = bucket
    oneprobe.build(folder, [1], shards=1)
    make_client = _stores._client

    # This checks the condition, and answers as S3 does when a rival has just published.
    def overtaken_client():
        def put_after_a_rival(params, **_):
            if params["Key"].endswith("manifest.opm"):
                place = {"Bucket": params["Bucket"], "Key": params["Key"]}
                assert params["IfMatch"] == client.head_object(**place)["ETag"]
                failure = {"Error": {}, "ResponseMetadata": {"HTTPStatusCode": 412}}
                raise client.exceptions.ClientError(failure, "PutObject")

        client = make_client()
        client.meta.events.register("before-parameter-build.s3.PutObject", put_after_a_rival)
        return client

    monkeypatch.setattr(_stores, "_client", overtaken_client)
    with pytest.raises(oneprobe.Error, match="another writer"):
        write(spark.range(2, 3), path, key="id", update=True)
    assert list(oneprobe.open(path)) == [1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("-93, 'again'", "key -93 is in column 'user.id' more than once"),
        ("NULL, 'nobody'", "column 'user.id' has a null key"),
        ("5, NULL", "column 'name' is null for key 5"),
    ],
)
def test_bad_row_is_named_and_the_old_version_stays(spark, users, tmp_path, row, message):
    oneprobe.build(tmp_path, {1: 2}, shards=1)
    before = sorted(tmp_path.iterdir())
    with pytest.raises(PythonException, match=message):
        write(
            users.union(spark.sql(f"SELECT {row}")), tmp_path, key="user.id", value="name", shards=2
        )
    assert (sorted(tmp_path.iterdir()), oneprobe.open(tmp_path)) == (before, {1: 2})


def test_ordered_shards_are_even_and_take_a_layer(spark, users, tmp_path):
    write(users, tmp_path, key="name", value="user.id", shards=2, ordered=True)
    sizes = [len(oneprobe.open(shard)) for shard in shards_in(tmp_path)]
    assert all(0.4 * ROWS < size < 0.6 * ROWS for size in sizes)

    write(spark.sql("SELECT 'a' AS k, 0 AS v"), tmp_path, key="k", value="v", update=True)
    expected = sorted([("a", 0), *((name, key) for key, name in MODEL.items())])
    assert list(oneprobe.open(tmp_path).scan()) == expected


def test_vectors_come_back_and_a_changed_collection_fails_the_lookup(spark, tmp_path):
    vectors = spark.sql("SELECT 'ab01' AS digest, array(float(1), float(2.5)) AS vector")
    write(vectors, tmp_path, key="digest", value="vector", shards=3, key_type="hex")
    found = lookup(vectors, tmp_path, key="digest")
    assert (len(shards_in(tmp_path)), found.first().value) == (3, [1, 2.5])

    oneprobe.update(tmp_path, remove=["ab01"])
    with pytest.raises(PythonException, match="has changed"):
        found.collect()


def test_no_rows_make_an_empty_collection(users, tmp_path):
    write(users.limit(0), tmp_path, key="name", shards=2)
    index = oneprobe.open(tmp_path)
    assert (len(index), index.key_type, len(shards_in(tmp_path))) == (0, "text", 2)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"key": "nmae", "shards": 2}, ValueError, "no column 'nmae'"),
        ({"key": "name"}, TypeError, "shards="),
        ({"key": "name", "shards": 0}, ValueError, "at least one shard"),
        ({"key": "name", "shards": 2, "ranges": True}, ValueError, "ranges"),
        ({"key": "name", "update": True}, FileNotFoundError, "manifest"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(
    users, path, arguments, error, message
):
    with pytest.raises(error, match=message):
        write(users, path, **arguments)
    assert not path.exists()
