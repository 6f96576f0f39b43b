"""Time `oneprobe.spark` beside Spark's own shuffle to Parquet and its join against that.

Every round checks the lookup's answers against the join's. With --idxtool, the shards must also be
those that it builds from the same rows.
"""

import argparse
import filecmp
import os
import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import oneprobe.spark
from pyspark.sql import DataFrame, SparkSession


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", type=int, default=50_000_000)
    parser.add_argument("--queries", type=int, default=1_000_000)
    parser.add_argument("--shards", type=int, default=8)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--idxtool")
    arguments = parser.parse_args()
    folder, shards = arguments.folder, arguments.shards
    parquet, collection = str(folder / "parquet"), folder / "collection"

    builder = SparkSession.builder.master("local[*]").config("spark.driver.memory", "4g")
    spark = builder.config("spark.sql.shuffle.partitions", shards).getOrCreate()

    def rows(count: int) -> DataFrame:
        return spark.range(count).selectExpr("xxhash64(id) AS id", "concat('user ', id) AS name")

    def digest(found: DataFrame) -> Any:
        return found.selectExpr("count(name)", "bit_xor(xxhash64(id, name))").first()

    def run_round(count: int, queries: int) -> dict[str, float]:
        shutil.rmtree(collection, ignore_errors=True)
        keys = spark.range(queries).selectExpr(f"xxhash64(pmod(xxhash64(id), {count})) AS id")
        seconds, answers = {}, set()

        def measure(name: str, task: Callable[[], Any]) -> None:
            start = time.perf_counter()
            answers.add(task())
            seconds[name] = time.perf_counter() - start

        def to_parquet() -> None:
            rows(count).repartition(shards, "id").write.parquet(parquet, mode="overwrite")

        def write() -> None:
            oneprobe.spark.write(rows(count), collection, key="id", value="name", shards=shards)

        def left_join() -> Any:
            return digest(keys.join(spark.read.parquet(parquet), "id", "left"))

        # Every key is present, so this gives the same rows. A left join cannot broadcast keys.
        def broadcast_join() -> Any:
            return digest(keys.hint("broadcast").join(spark.read.parquet(parquet), "id"))

        def lookup() -> Any:
            return digest(oneprobe.spark.lookup(keys, collection, key="id", value="name"))

        measure("shuffle to Parquet", to_parquet)
        measure("write", write)
        for name, task, files, prepare in [
            ("broadcast join, cold", broadcast_join, Path(parquet), evict),
            ("lookup, cold", lookup, collection, evict),
            ("left join", left_join, Path(parquet), load),
            ("broadcast join", broadcast_join, Path(parquet), load),
            ("lookup", lookup, collection, load),
        ]:
            for file in files.iterdir():
                prepare(file)
            measure(name, task)
        (answer,) = answers - {None}
        assert answer[0] == queries
        return seconds

    # This starts the Python workers, and warms the JVM up for both sides.
    run_round(min(arguments.rows, 500_000), min(arguments.queries, 100_000))
    rounds = [run_round(arguments.rows, arguments.queries) for _ in range(arguments.rounds)]
    for name in rounds[0]:
        print(f"{name}\t{median(seconds[name] for seconds in rounds):.2f} s")
    size = sum(file.stat().st_size for file in collection.glob("*.opi"))
    print(f"collection\t{size / arguments.rows:.1f} bytes a row", flush=True)
    if arguments.idxtool:
        compare_with_idxtool(arguments.idxtool, folder, shards)


def evict(file: Path) -> None:
    """Drop the file from the page cache."""
    with file.open("rb") as stream:
        os.fsync(stream)
        os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def load(file: Path) -> None:
    """Read the file into the page cache afresh, whatever came before."""
    evict(file)
    with file.open("rb") as stream:
        while stream.read(1 << 24):
            pass


def compare_with_idxtool(idxtool: str, folder: Path, shards: int) -> None:
    shutil.rmtree(folder / "idxtool", ignore_errors=True)
    flags = ["--shards", str(shards), "--key-type", "i64", "--value-type", "text"]
    inputs = sorted((folder / "parquet").glob("*.parquet"))
    subprocess.run([idxtool, "build", *inputs, *flags, "-o", folder / "idxtool"], check=True)
    ours, theirs = (sorted((folder / name).glob("*.opi")) for name in ("collection", "idxtool"))
    assert all(filecmp.cmp(*pair, shallow=False) for pair in zip(ours, theirs, strict=True))
    print(f"all {len(ours)} shards are those of idxtool, byte for byte")


if __name__ == "__main__":
    main()
