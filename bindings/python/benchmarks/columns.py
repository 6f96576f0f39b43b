"""Times builds from an Arrow table and lookups of a column beside the alternatives.

Contenders take turns, and every answer is checked. docs/python.md says how to run it.
"""

import argparse
import gc
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import oneprobe
import polars as pl
import pyarrow as pa

# Runs once, checks its answer, and returns the seconds that the work took.
Contender = Callable[[], float]


@dataclass
class Work:
    kind: str
    directory: Path
    records: pl.DataFrame
    # Random rows of the records: the keys to ask, with the right answers.
    queries: pl.DataFrame

    def file(self, suffix: str) -> Path:
        return self.directory / f"{self.kind}.{suffix}"


def make_work(kind: str, directory: Path, rows: int, queries: int) -> Work:
    generator = np.random.default_rng(1)
    # An odd multiplier scatters distinct numbers over 64 bits, and keeps them distinct.
    keys = (generator.permutation(rows).astype("u8") * np.uint64(0x9E3779B97F4A7C15)).view("i8")
    records = pl.DataFrame({"k": keys, "v": generator.integers(-(10**9), 10**9, rows)})
    if kind == "strings":
        records = records.select(k=pl.format("user:{}", "k"), v=pl.format("account {}", "v"))
    asked = records[generator.integers(0, rows, queries)]
    # Gathered strings would otherwise lie scattered through the records' memory.
    return Work(kind, directory, records, pl.DataFrame(asked.to_arrow()))


def timed(run: Callable[[], Any], is_right: Callable[[Any], bool]) -> Contender:
    def contender() -> float:
        start = time.perf_counter()
        answer = run()
        seconds = time.perf_counter() - start
        if not is_right(answer):
            raise SystemExit("a wrong answer")
        return seconds

    return contender


def race(contenders: dict[str, Contender], rounds: int) -> dict[str, float]:
    """Return the median seconds of each. The first round only warms the caches."""
    times = [[contender() for contender in contenders.values()] for _ in range(1 + rounds)]
    return dict(zip(contenders, map(statistics.median, zip(*times[1:], strict=True)), strict=True))


def builds(work: Work, idxtool: Path) -> dict[str, Contender]:
    table, text, ours, theirs = work.records.to_arrow(), *map(work.file, ("tsv", "opi", "cli.opi"))
    work.records.write_csv(text, separator="\t", include_header=False)
    key_type, value_type = ("i64", "int") if work.kind == "integers" else ("text", "text")
    command: list[str | Path] = [idxtool, "build", text, "-qo", theirs, "--key-type", key_type]
    return {
        "`build` from Arrow": timed(
            lambda: oneprobe.build(ours, table), lambda _: len(oneprobe.open(ours)) == len(table)
        ),
        "`idxtool build` from TSV": timed(
            lambda: subprocess.run([*command, "--value-type", value_type], check=True),
            lambda _: ours.read_bytes() == theirs.read_bytes(),
        ),
    }


def rust_batch(work: Work, program: Path) -> Contender:
    work.queries.select("k").write_csv(work.file("keys"), include_header=False)
    command: list[str | Path] = [program, work.kind, work.file("opi"), work.file("keys")]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
    values = work.queries["v"]
    expected = (values if work.kind == "integers" else values.str.len_bytes()).sum()

    def contender() -> float:
        assert process.stdin
        assert process.stdout
        process.stdin.write(b"\n")
        seconds, total = process.stdout.readline().split()
        if int(total) != expected:
            raise SystemExit("a wrong answer from Rust")
        return float(seconds)

    return contender


def lookups(work: Work, yardstick: Path) -> dict[str, Contender]:
    """Each store is loaded, and the keys are in its own form. The joins have every core."""
    index, expected = oneprobe.open(work.file("opi")), work.queries["v"]
    asked = work.queries.select("k")
    column, listed = asked["k"].to_arrow(), asked["k"].to_list()
    dictionary = dict(work.records.iter_rows())
    database = duckdb.connect()
    for name, frame in (("records", work.records), ("asked", asked.with_row_index("row"))):
        database.from_arrow(frame.to_arrow()).create(name)
    join = "SELECT row, v FROM asked LEFT JOIN records USING (k)"

    def is_right(values: Any) -> bool:
        return pl.Series(values).equals(expected)

    return {
        "`get_column`": timed(lambda: index.get_column(column), is_right),
        "`get_many` in Rust": rust_batch(work, yardstick),
        "`dict` in a comprehension": timed(lambda: [dictionary[key] for key in listed], is_right),
        "Polars left join": timed(
            lambda: asked.join(work.records, on="k", how="left", maintain_order="left")["v"],
            is_right,
        ),
        "DuckDB left join": timed(
            lambda: pa.table(database.sql(join)),
            lambda table: is_right(table.sort_by("row")["v"]),
        ),
    }


def first_answers(work: Work) -> dict[str, Contender]:
    """A new process imports its library and prints one value. The files are in the page cache."""
    ours, parquet, database = (str(work.file(suffix)) for suffix in ("opi", "parquet", "duckdb"))
    # Sorted, both skip all but one row group.
    ordered = work.records.sort("k")
    ordered.write_parquet(parquet)
    Path(database).unlink(missing_ok=True)
    with duckdb.connect(database) as connection:
        connection.from_arrow(ordered.to_arrow()).create("records")
    key, value = work.queries.row(0)
    programs = {
        "oneprobe": f"import oneprobe; print(oneprobe.open({ours!r})[{key!r}])",
        "Polars, from sorted Parquet": f"import polars as pl; print(pl.scan_parquet({parquet!r})"
        f".filter(k={key!r}).collect()['v'][0])",
        "DuckDB, from a sorted table": f"import duckdb; print(duckdb.connect({database!r}, True)"
        f'.sql("SELECT v FROM records WHERE k = {key!r}").fetchall()[0][0])',
    }

    def contender(program: str) -> Contender:
        return timed(
            lambda: subprocess.check_output([sys.executable, "-c", program], text=True),
            lambda printed: bool(printed == f"{value}\n"),
        )

    return {name: contender(program) for name, program in programs.items()}


def report(title: str, seconds: dict[str, float]) -> None:
    ours = next(iter(seconds.values()))
    print(f"\n| {title} | ms | times ours |\n|---|--:|--:|")
    for name, taken in seconds.items():
        print(f"| {name} | {taken * 1000:.1f} | {taken / ours:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["integers", "strings"])
    parser.add_argument("directory", type=Path)
    parser.add_argument("--idxtool", type=Path, required=True)
    parser.add_argument("--rust-batch", type=Path, required=True)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--queries", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    arguments.directory.mkdir(parents=True, exist_ok=True)
    work = make_work(arguments.kind, arguments.directory, arguments.rows, arguments.queries)
    gc.disable()
    rounds = arguments.rounds
    report(f"Build of {arguments.rows:,} rows", race(builds(work, arguments.idxtool), rounds))
    report(f"{arguments.queries:,} hits", race(lookups(work, arguments.rust_batch), rounds))
    report("First answer in a new process", race(first_answers(work), rounds))


if __name__ == "__main__":
    main()
