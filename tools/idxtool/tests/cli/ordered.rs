//! Scans, floors and ranks in an ordered index.

use crate::sandbox::Sandbox;

const WORDS: &str = "dog\t5\ncat\t2\ncatalog\t3\nbee\t1\ncow\t4\n";

fn keys(sandbox: &Sandbox, flags: &str) -> String {
    let dump = sandbox.run(&format!("dump a.opi {flags}")).succeeds();
    dump.lines().map(|line| line.split('\t').next().unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
fn scans_of_strings_combine() {
    for flags in ["--ordered", "--ordered --compress --key-type text"] {
        let sandbox = Sandbox::with_index(flags, WORDS);
        let cases = [
            ("", "bee cat catalog cow dog"),
            ("--prefix cat", "cat catalog"),
            ("--prefix x", ""),
            ("--from cat --to dog", "cat catalog cow"),
            ("--from dog --to cat", ""),
            ("--prefix c --from cata --reverse", "cow catalog"),
            ("--reverse --limit 2", "dog cow"),
        ];
        for (scan, expected) in cases {
            assert_eq!(keys(&sandbox, scan), expected, "{flags} {scan}");
        }
        let floors = sandbox.run("get a.opi --floor cb ant zoo").exits(1);
        assert_eq!(floors, "catalog\t3\ndog\t5\n");
    }
}

#[test]
fn bounds_are_written_as_the_keys_are() {
    let sandbox = Sandbox::with_index("--ordered --key-type i32", "10\n-7\n9\n-20\n");
    assert_eq!(keys(&sandbox, "--from -7 --to 0xa"), "-7 9");
    sandbox.run("dump a.opi --from x").says(2, &["key \"x\""]);
    sandbox.run("dump a.opi --prefix 1").says(2, &["--prefix", "--from"]);

    let sandbox = Sandbox::with_index("--ordered --key-type hex", "abff\nac00\nacf1\nad00\nac1f\n");
    let cases = [("AC", "ac00 ac1f acf1"), ("ac0", "ac00"), ("acf", "acf1"), ("ad00", "ad00")];
    for (prefix, expected) in cases {
        assert_eq!(keys(&sandbox, &format!("--prefix {prefix}")), expected);
    }
    sandbox.run("dump a.opi --prefix ac000").says(2, &["up to 4 hex digits"]);
}

#[test]
fn only_a_limit_applies_without_order() {
    let sandbox = Sandbox::with_index("", WORDS);
    let all = keys(&sandbox, "");
    assert_eq!(keys(&sandbox, "--limit 2"), all.split(' ').take(2).collect::<Vec<_>>().join(" "));
    assert_eq!(keys(&sandbox, "--limit 0"), "");
    for command in ["dump --prefix=c", "dump --from=c", "dump --to=c", "dump --reverse"] {
        sandbox.run(&format!("{command} a.opi")).says(2, &["--ordered"]);
    }
    sandbox.run("get a.opi --by-id 0").says(2, &["--by-id", "--ordered"]);
}

#[test]
fn by_id_prints_the_record_of_a_rank() {
    let sandbox = Sandbox::with_index("--ordered --duplicates all", "b\t2\na\t1\nb\t3\n");
    let get = |rest: &str| sandbox.pipe(&format!("get a.opi {rest}"), "1\n0\n");
    assert_eq!(get("--by-id 0").succeeds(), "a\t1\n");
    assert_eq!(get("--by-id 2 1").exits(1), "b\t2\nb\t3\n");
    assert_eq!(get("--by-id --keys -").succeeds(), "b\t2\nb\t3\na\t1\n");
    assert_eq!(get("--floor c").succeeds(), "2\n3\n");
    assert_eq!(
        get("--by-id 0 2 --default ? --format jsonl").succeeds(),
        "{\"key\":\"a\",\"value\":\"1\",\"asked\":0}\n{\"key\":null,\"value\":\"?\",\"asked\":2}\n"
    );
    get("--by-id a").says(2, &["not a whole number"]);
}
