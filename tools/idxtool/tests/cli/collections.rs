//! `build --shards`, `update`, `compact` and `rollback`, and the other commands on a collection.

use std::fs;

use crate::sandbox::Sandbox;

fn with_collection(flags: &str, input: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.pipe(&format!("build -o c --shards 3 {flags}"), input).says(0, &["3 shards"]);
    sandbox
}

fn inspect(sandbox: &Sandbox) -> serde_json::Value {
    serde_json::from_str(&sandbox.run("inspect c --json").succeeds()).unwrap()
}

#[test]
fn a_collection_is_updated_rolled_back_and_compacted() {
    let sandbox = with_collection("--meta a=b", "a\t1\nb\t2\nc\t3\n");
    sandbox.write("gone.txt", "a\nnever\n");
    sandbox.pipe("update c - --remove gone.txt", "b\t20\nd\t4\ne\t5\n").says(0, &["2 layers"]);
    let updated = ["b\t20", "c\t3", "d\t4", "e\t5"];
    assert_eq!(sandbox.records("c"), updated);
    for io in ["mmap", "pread", "memory"] {
        assert_eq!(sandbox.run(&format!("get c a b c --io {io}")).exits(1), "b\t20\nc\t3\n");
    }
    assert_eq!(sandbox.run("verify c").succeeds(), "c: ok, 4 keys\n");
    let report = inspect(&sandbox);
    assert_eq!([&report["keys"], &report["shards"], &report["layers"]], [4, 3, 2]);
    assert!(sandbox.run("inspect c").succeeds().contains("generation 2"));

    sandbox.pipe("update c --remove -", "b\n").succeeds();
    sandbox.run("get c b").exits(1);
    sandbox.run("rollback c").succeeds();
    sandbox.run("compact c").says(0, &["4 keys", "1 layer"]);
    assert_eq!(sandbox.records("c"), updated);
    assert_eq!(inspect(&sandbox)["metadata"]["a"], "b");
    assert_eq!(fs::read_dir(sandbox.path("c")).unwrap().count(), 5);
    sandbox.run("rollback c").says(2, &["no earlier version"]);
}

#[test]
fn an_update_takes_the_types_of_the_collection() {
    let sandbox =
        with_collection("--key-type i32 --value-type uint --ordered", "-5\t1\n0\t2\n9\t3\n");
    sandbox.pipe("update c", "3\t0x10\n").succeeds();
    sandbox.pipe("update c --remove -", "0\n").succeeds();
    assert_eq!(sandbox.run("get c --floor 2").succeeds(), "1\n");
    assert_eq!(sandbox.run("dump c --from -4 --reverse").succeeds(), "9\t3\n3\t16\n");
    sandbox.pipe("update c --key-type u64", "3\t1\n").says(2, &["the collection has i32"]);
    sandbox.pipe("update c", "4\t1\nx\t1\n").says(2, &[":2"]);
    sandbox.pipe("update c", "4\t1\n4\t2\n").says(2, &[":2", "already on line 1"]);
    sandbox.run("get c 4").exits(1);
}

#[test]
fn what_does_not_compose_is_refused_by_name() {
    let sandbox = with_collection("--fingerprint 8", "a\nb\n");
    sandbox.run("get c a").succeeds();
    sandbox.run("get c a --id").says(2, &["--id", "collection"]);
    sandbox.run("get c a --floor").says(2, &["--floor", "--ordered"]);
    sandbox.pipe("update c", "c\n").says(2, &["approximate"]);
    sandbox.run("merge c -o a.opi").says(2, &["collection"]);
    sandbox.run("build -o d --shards 2 --ranges --key-type ip").says(2, &["--ranges"]);
    sandbox.pipe("build -o d --shards 2", "a\nb\na\n").says(2, &[":3", "already on line 1"]);
    sandbox.pipe("build -o a.opi --ranges --key-type u8", "1-5\tx\n").succeeds();
    sandbox.pipe("update a.opi", "1\tx\n").says(2, &["ranges"]);
    sandbox.pipe("build -o a.opi --shards 2", "a\n").says(2, &["a.opi", "folder"]);
    sandbox.run("compact .").says(2, &["manifest.opm"]);
    assert_eq!(sandbox.names(), ["a.opi", "c"]);
}

#[test]
fn a_missing_or_swapped_shard_is_named() {
    let sandbox = with_collection("", &(0..99).map(|key| format!("{key}\n")).collect::<String>());
    let files = inspect(&sandbox)["files"].clone();
    let [first, second] = [0, 1].map(|at| files[at].as_str().unwrap());
    sandbox.write(&format!("c/{first}"), sandbox.read(&format!("c/{second}")));
    sandbox.run("verify c").says(3, &[first]);
    fs::remove_file(sandbox.path(&format!("c/{first}"))).unwrap();
    sandbox.run("dump c").says(2, &[first]);
}
