use crate::sandbox::{Sandbox, gzip};

fn two_indexes(flags: &str) -> Sandbox {
    let sandbox = Sandbox::with_index(flags, "1\t10\n2\t20\n3\t30\n");
    sandbox.pipe(&format!("build -o b.opi --seed 5 {flags}"), "3\t31\n4\t41\n").succeeds();
    sandbox
}

#[test]
fn delta_and_removals_are_applied_in_place() {
    for flags in ["", "--key-type u32 --value-type uint", "--key-type u32 --ordered"] {
        let sandbox = two_indexes(flags);
        sandbox.write("gone.gz", gzip(b"2\r\n9\r\n2\r\n"));
        let outcome = sandbox.run("merge a.opi b.opi --duplicates last --remove gone.gz -o a.opi");
        outcome.says(0, &["merged a.opi (3 ", "2 keys in gone.gz"]);
        assert_eq!(sandbox.records("a.opi"), ["1\t10", "3\t31", "4\t41"]);
        assert_eq!(sandbox.names(), ["a.opi", "b.opi", "gone.gz"]);
    }
}

#[test]
fn duplicate_is_named_with_both_its_files() {
    let outcome = two_indexes("--key-type u32").run("merge a.opi b.opi -o c.opi");
    outcome.says(2, &["b.opi: key \"3\" is already in a.opi", "--duplicates"]);
}

#[test]
fn files_that_cannot_be_merged_are_named() {
    let sandbox = two_indexes("");
    sandbox.pipe("build --key-type u8 -o c.opi", "1\t1\n").succeeds();
    sandbox
        .run("merge a.opi c.opi -o d.opi")
        .says(2, &["c.opi: ", "u8 keys", "a.opi has bytes keys"]);
    sandbox.pipe("build --fingerprint 8 -o c.opi", "1\n").succeeds();
    sandbox.run("merge c.opi -o d.opi").says(2, &["c.opi: ", "approximate"]);
}

#[test]
fn empty_delta_merges_though_its_types_were_guessed() {
    let sandbox = Sandbox::with_index("--key-type hex", "abcd\tv\n");
    sandbox.pipe("build --key-type hex -o empty.opi", "").succeeds();
    for files in ["a.opi empty.opi", "empty.opi a.opi"] {
        sandbox.run(&format!("merge {files} -o b.opi")).says(0, &["1 key in 2 files"]);
        assert_eq!(sandbox.records("b.opi"), ["abcd\tv"]);
    }
    sandbox.pipe("build --key-type hex -o c.opi", "abcdef\tv\n").succeeds();
    let outcome = sandbox.run("merge empty.opi a.opi c.opi -o b.opi");
    outcome.says(2, &["c.opi: it has 6-digit hex keys", "a.opi has 4-digit"]);
}

#[test]
fn bad_removal_list_leaves_nothing_behind() {
    let sandbox = two_indexes("--key-type u32");
    sandbox.pipe("merge a.opi --remove - -o c.opi", "1\nx\n").says(2, &["<stdin>:2:"]);
    assert_eq!(sandbox.names(), ["a.opi", "b.opi"]);
    sandbox.write("gone", "1\n");
    sandbox.run("merge a.opi --remove gone -o gone").says(2, &["would overwrite"]);
}

#[test]
fn removal_list_may_be_larger_than_memory() {
    let sandbox = two_indexes("");
    let keys: String = (2..50_000).map(|i| format!("{i}\n{i:040}\n")).collect();
    sandbox.pipe("merge a.opi --remove - --memory 1M -o b.opi", keys).succeeds();
    assert_eq!(sandbox.records("b.opi"), ["1\t10"]);
    assert_eq!(sandbox.names(), ["a.opi", "b.opi"]);
}

#[cfg(unix)]
#[test]
fn signal_inherited_as_ignored_stays_ignored() {
    let sandbox = two_indexes("");
    // More keys than a pipe holds come first, so the merge is reading them when it is signalled.
    let script = "trap '' TERM; mkfifo keys; \"$0\" merge a.opi --remove keys -o c.opi & \
                  { seq 2 200000; kill -TERM $!; } > keys; wait $!";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_idxtool")]).current_dir(sandbox.path(""));
    assert!(shell.output().unwrap().status.success());
    assert_eq!(sandbox.records("c.opi"), ["1\t10"]);
}

#[test]
fn the_first_keys_of_a_dump_can_be_built_and_removed() {
    let records: String = (0..40_000).map(|key| format!("{key}\t{key}\n")).collect();
    for flags in ["", "--key-type u64 --value-type uint"] {
        let sandbox = Sandbox::with_index(flags, &records);
        let dump = sandbox.run("dump a.opi").succeeds();
        let first = || dump.lines().take(500);
        let head: String = first().flat_map(|line| [line, "\n"]).collect();
        sandbox.pipe(&format!("build -o b.opi {flags}"), head).says(0, &["500 "]);
        let keys: String =
            first().flat_map(|line| [line.split_once('\t').unwrap().0, "\n"]).collect();
        sandbox.pipe("merge a.opi --remove - -o c.opi", keys).says(0, &["c.opi (39,500 "]);
        sandbox.run("merge b.opi c.opi -o d.opi").succeeds();
        assert!(sandbox.records("d.opi") == sandbox.records("a.opi"));
    }
}

#[test]
fn joining_offsets_into_two_files_draws_a_warning() {
    let sandbox = Sandbox::new();
    for name in ["a", "b"] {
        sandbox.write(name, format!("{name}\tvalue\n"));
        sandbox.run(&format!("build {name} --value-type offset -o {name}.opi")).succeeds();
    }
    sandbox
        .run("merge a.opi b.opi -o c.opi")
        .says(0, &["warning", "a.opi: its values are offsets"]);
    let alone = sandbox.command("merge a.opi -o c.opi").output().unwrap();
    assert!(alone.status.success() && !String::from_utf8_lossy(&alone.stderr).contains("warning"));
}

#[cfg(unix)]
#[test]
fn the_output_may_be_a_link_to_standard_output() {
    let sandbox = two_indexes("");
    // A link of the test's own, so that a failure cannot replace the system's.
    std::os::unix::fs::symlink("/dev/fd/1", sandbox.path("stdout")).unwrap();
    for output in ["stdout", "/dev/fd/1"] {
        let mut command = sandbox.command(&format!("merge a.opi -o {output}"));
        command.stdout(std::fs::File::create(sandbox.path("c.opi")).unwrap());
        assert!(command.output().unwrap().status.success());
        assert_eq!(sandbox.records("c.opi"), sandbox.records("a.opi"));
    }
    assert!(sandbox.path("stdout").is_symlink());
}
